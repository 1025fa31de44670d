FROM python:3.11-slim-trixie AS build
COPY . /source
RUN python -m venv /opt/fishnet \
    && /opt/fishnet/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim-trixie
RUN apt-get update && apt-get install --yes --no-install-recommends valkey-server \
    && rm -r /var/lib/apt/lists
COPY --from=build /opt/fishnet /opt/fishnet
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --create-home --uid 1000 fishnet \
    && install --directory --owner fishnet --mode 700 /data /kernels
USER fishnet
ENV PATH=/opt/fishnet/bin:$PATH
ENV FISHNET_DATA_DIR=/data
ENV NUMBA_CACHE_DIR=/kernels
EXPOSE 8000
ENTRYPOINT ["fishnet"]
CMD ["serve", "--host", "0.0.0.0"]
