# A lab server. docs/server.md explains it.
#
#   echo "REDIS_PASSWORD=$(openssl rand -hex 32)" > .env
#   docker compose run --rm api token create YOUR_NAME --admin
#   docker compose up --detach --scale worker=4
name: fishnet

x-fishnet: &fishnet
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    redis: { condition: service_healthy }

x-redis-url: &redis-url redis://:${REDIS_PASSWORD:?put one in .env}@redis:6379/0

services:
  redis:
    image: redis:7.4-alpine
    user: redis
    restart: unless-stopped
    command:
      - redis-server
      - --port
      - "6379"
      - --dir
      - /data
      - --requirepass
      - ${REDIS_PASSWORD:?put one in .env}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put one in .env}
    volumes:
      - ledger:/data
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", -e, ping]
      interval: 5s
      start_period: 2m

  api:
    <<: *fishnet
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      FISHNET_REDIS: *redis-url
    ports:
      - ${FISHNET_LISTEN:-127.0.0.1:8000}:8000
    volumes:
      - data:/data
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/healthz")
      interval: 10s
      start_period: 1m

  worker:
    <<: *fishnet
    command: [worker, --workers, "1"]
    environment:
      FISHNET_REDIS: *redis-url
    volumes:
      - kernels:/kernels
    healthcheck:
      test: [CMD, fishnet, worker, --check]
      interval: 60s
      start_period: 1m

volumes:
  ledger:
  data:
  kernels:
