-- Who runs next. Celery's messages are blank tickets, so this is decided when work is claimed.

local MAX_DEATHS = 5
local MAX_TICKETS = 16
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

-- Users by the slots they have now, then by the time they have had. One of the slots of the user
-- `giving_up` does not count.
local function users_in_turn(giving_up)
  local names, users, most = call('SMEMBERS', K('active')), {}, 0
  if #names == 0 then return users end
  local held = call('HMGET', K('held'), unpack(names))
  local usage = call('HMGET', K('usage'), unpack(names))
  for i, name in ipairs(names) do
    local count = (tonumber(held[i]) or 0) - (name == giving_up and 1 or 0)
    users[i] = { name = name, held = count, usage = tonumber(usage[i]) or 0 }
    most = math.max(most, users[i].usage)
  end
  for _, user in ipairs(users) do user.usage = math.max(user.usage, most - MAX_LAG) end
  table.sort(users, function(a, b)
    if a.held ~= b.held then return a.held < b.held end
    return a.usage < b.usage
  end)
  return users
end

-- Whether a unit has yet to die on this worker. Past the last attempt, one that has started since
-- on a host where it died does not count, or a worker that keeps restarting would never run out.
local function is_untried(deaths, worker)
  local restarted = worker.started > deaths.first and deaths.hosts[worker.host]
  return not (deaths.workers[worker.id] or (deaths.count >= MAX_DEATHS and restarted))
end

local some_workers
local function any_untried(deaths)
  some_workers = some_workers or some('workers')
  for _, worker in pairs(some_workers) do
    if takes_work(worker) and is_untried(deaths, worker) then return true end
  end
  return false
end

local function hopeless(deaths)
  local hosts = 0
  for _ in pairs(deaths.hosts) do hosts = hosts + 1 end
  return deaths.count >= MAX_DEATHS and (hosts >= 3 or not any_untried(deaths))
end

local function may_try(unit, worker)
  if not unit.deaths or unit.deaths.count < 2 then return true end
  return is_untried(unit.deaths, worker) or not any_untried(unit.deaths)
end

-- The first members of a sorted set, read only as far as a loop takes them.
local function leading(key)
  local rank = -1
  return function()
    rank = rank + 1
    return rank < BATCH and call('ZRANGE', key, rank, rank)[1] or nil
  end
end

local function first_unit(c, worker)
  for index in leading(K('ready', c.run)) do
    if may_try(fetch_unit(c, index), worker) then return tonumber(index) end
  end
  return untouched(c) > 0 and c.next
end

local function first_computation(user, worker)
  for key in leading(K('queue', user)) do
    local c = fetch('computations', key)
    if c and first_unit(c, worker) then return c end
  end
end

-- A user whose next computation lacks its inputs lets the others pass meanwhile.
local function choose(worker)
  for _, user in ipairs(users_in_turn()) do
    local c = first_computation(user.name, worker)
    if c and has_inputs(c, user.name) then return c, user end
  end
end

-- Whether the slot of this lease, were it free, would go to a job that has yet to start.
local function should_make_way(lease, own, worker)
  -- In a large cluster it is enough that a batch of the slots ask.
  if lease.spent < 1 or clock[2] % math.max(slots(), 1) >= BATCH then return false end
  if count_jobs('*', 'queued') == 0 or idle_slots() > 0 then return false end
  for _, user in ipairs(users_in_turn(lease.user)) do
    local c = first_computation(user.name, worker)
    if c then
      if c.started or (user.name == lease.user and c.rank >= own.rank) then return false end
      if has_inputs(c, user.name) then return true end
    end
  end
  return false
end

-- How many more tickets it takes to wake a slot for every unit that could start. Each slot that
-- wakes asks again, so a few at a time are enough.
local function tickets_wanted()
  local most, units = math.min(idle_slots(), MAX_TICKETS), 0
  local waiting = most > 0 and call('LLEN', K('tickets', NUMERICS))
  if not waiting or waiting >= most then return 0 end
  for _, user in ipairs(call('SMEMBERS', K('active'))) do
    for key in leading(K('queue', user)) do
      local c = fetch('computations', key)
      units = units + (c and claimable(c) or 0)
      if units >= most then return most - waiting end
    end
  end
  return math.max(0, units - waiting)
end

-- Users take turns, so each of the others has as many ahead as the owner has.
local function queue_position(job)
  local ahead = call('ZRANK', K('unstarted', job.owner), job.key) or 0
  local position = ahead + 1
  for _, user in ipairs(ahead > 0 and call('SMEMBERS', K('active')) or {}) do
    if user ~= job.owner then
      position = position + math.min(ahead, call('ZCARD', K('unstarted', user)))
    end
  end
  return position
end
