-- Who runs next. Celery's messages are blank tickets, so this is decided when work is claimed.

local MAX_DEATHS = 5
local MAX_LEAD = 10 -- seconds of past use that count against a user who comes back
local MAX_LAG = 60 -- seconds of unused share that a user can save up

local function join_users(owner)
  if call('SISMEMBER', K('active'), owner) == 1 then return end
  local least
  for _, user in ipairs(call('SMEMBERS', K('active'))) do
    least = math.min(least or math.huge, number('usage', user))
  end
  if least then
    local usage = math.max(least, math.min(number('usage', owner), least + MAX_LEAD))
    call('HSET', K('usage'), owner, usage)
  end
  call('SADD', K('active'), owner)
end

-- Users by the slots they have now, then by the time they have had.
local function users_in_turn(without)
  local held, users, most = {}, {}, 0
  for holder, lease in pairs(leases()) do
    if not lease.revoked and holder ~= without then
      held[lease.user] = (held[lease.user] or 0) + 1
    end
  end
  for i, name in ipairs(call('SMEMBERS', K('active'))) do
    users[i] = { name = name, held = held[name] or 0, usage = number('usage', name) }
    most = math.max(most, users[i].usage)
  end
  for _, user in ipairs(users) do
    add('usage', user.name, math.max(0, most - MAX_LAG - user.usage))
  end
  table.sort(users, function(a, b)
    if a.held ~= b.held then return a.held < b.held end
    return a.usage < b.usage
  end)
  return users
end

-- The workers on which a unit has not died yet. Past the last attempt, one that has started since
-- on a host where it died does not count, or a worker that keeps restarting would never run out.
local function untried(deaths)
  local found = {}
  for id, worker in pairs(workers()) do
    local restarted = worker.started > deaths.first and deaths.hosts[worker.host]
    local tried = deaths.workers[id] or (deaths.count >= MAX_DEATHS and restarted)
    if takes_work(worker) and not tried then found[id] = true end
  end
  return found
end

local function hopeless(deaths)
  local hosts = 0
  for _ in pairs(deaths.hosts) do hosts = hosts + 1 end
  return deaths.count >= MAX_DEATHS and (hosts >= 3 or not next(untried(deaths)))
end

local function may_try(unit, worker)
  if not unit.deaths or unit.deaths.count < 2 then return true end
  local others = untried(unit.deaths)
  return others[worker] or not next(others)
end

local function first_unit(c, worker)
  local first
  for index, unit in pairs(c.units) do
    if unit.state == 'ready' and may_try(unit, worker) then
      first = math.min(first or math.huge, tonumber(index))
    end
  end
  return first or (untouched(c) > 0 and c.next)
end

local function choose(worker, without)
  for _, user in ipairs(users_in_turn(without)) do
    for _, key in ipairs(call('ZRANGE', K('queue', user.name), 0, 99)) do
      local c = fetch('computations', key)
      local index = first_unit(c, worker)
      if index then return c, index, user.name end
    end
  end
end

local function idle_slots()
  local idle = slots()
  for _, lease in pairs(leases()) do
    local worker = workers()[lease.worker]
    if not lease.revoked and worker and takes_work(worker) then idle = idle - 1 end
  end
  return idle
end

-- How many more tickets it takes to wake a slot for every unit that could start.
local function tickets_wanted()
  local idle, units = idle_slots(), 0
  if idle <= 0 then return 0 end
  for _, user in ipairs(call('SMEMBERS', K('active'))) do
    for _, key in ipairs(call('ZRANGE', K('queue', user), 0, idle - 1)) do
      if units < idle then units = units + claimable(fetch('computations', key)) end
    end
  end
  return math.max(0, math.min(idle, units) - call('LLEN', K('tickets', numerics())))
end

-- A computation that has started stays in the queue for its further shards. These are the ranks
-- of a user's, by key, read once for a whole page of jobs.
local started_ranks = {}
local function started(user)
  if not started_ranks[user] then
    started_ranks[user] = {}
    for _, id in ipairs(call('ZRANGE', K('index', user, 'status=running'), 0, -1)) do
      local key = fetch('jobs', id).key
      started_ranks[user][key] = call('ZRANK', K('queue', user), key) or nil
    end
  end
  return started_ranks[user]
end

-- How many of the first `count` in a user's queue have not started.
local function unstarted(user, count)
  local left = count
  for _, rank in pairs(started(user)) do
    if rank < count then left = left - 1 end
  end
  return left
end

-- Users take turns, so each of the others has as many ahead as the owner has.
local function queue_position(job)
  local ahead = unstarted(job.owner, call('ZRANK', K('queue', job.owner), job.key) or 0)
  local position = ahead + 1
  for _, user in ipairs(call('SMEMBERS', K('active'))) do
    if user ~= job.owner then
      position = position + math.min(ahead, unstarted(user, call('ZCARD', K('queue', user))))
    end
  end
  return position
end
