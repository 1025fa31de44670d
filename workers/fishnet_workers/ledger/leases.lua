-- What a worker's process does with a unit. Its lease has a token of its own, and an answer
-- whose token is no longer the lease's is ignored.

local TEST_SECONDS = 10 -- between a paused worker's tests of itself

local function charge(lease, c)
  local seconds = lease.compiling and 0 or math.max(0, ELAPSED - lease.charged)
  add('usage', lease.user, seconds)
  lease.spent, lease.charged, c.spent = lease.spent + seconds, ELAPSED, c.spent + seconds
end

local function renew(lease)
  call('ZADD', K('lease_expiry'), ELAPSED + lease.length, lease.holder)
end

-- The computation that a lease works for, unless it no longer wants that work.
local function computation_of(lease)
  local c = not lease.revoked and fetch('computations', lease.key)
  return c and c.run == lease.run and c.numerics == NUMERICS and c or nil
end

-- Takes the unit back from a lease; the caller keeps the unit and saves the computation.
local function take_back(lease, c)
  local unit = fetch_unit(c, lease.index)
  charge(lease, c)
  c.running, c.compiling = c.running - 1, c.compiling - (lease.compiling and 1 or 0)
  unit.state, unit.holder, unit.progress = 'ready', nil, lease.progress
  return unit
end

-- Ends a lease with `finish`, and its unit goes back to its last checkpoint. With a reason, that
-- counts as one of the unit's deaths.
local function give_up(lease, finish, reason)
  local c = computation_of(lease)
  local unit = c and take_back(lease, c)
  finish(lease)
  if not c then return end
  if reason then
    local deaths = unit.deaths or { count = 0, first = NOW, workers = {}, hosts = {} }
    deaths.count, deaths.workers[lease.worker], deaths.hosts[lease.host] = deaths.count + 1, 1, 1
    unit.deaths = deaths
    add('totals', 'deaths', 1)
    note_outcome(lease.worker, reason)
  end
  keep_unit(c, lease.index, unit)
  if not (reason and hopeless(unit.deaths)) then return save(c) end
  fail(c, string.format(
    'a task of this job died %d times running, last on %s, where %s', unit.deaths.count,
    lease.host, reason))
end

local function forfeit(holder, reason)
  local lease = fetch('leases', holder)
  if lease then give_up(lease, erase_lease, reason) end
end

local function held(a)
  local lease = fetch('leases', a.holder)
  if not lease or lease.token ~= a.token then return nil end
  local c = computation_of(lease)
  if c then return lease, c end
  erase_lease(lease)
end

-- An operation that ends a lease, and hands over blobs that were written beforehand.
local function ending(conclude)
  return function(a)
    local complete, lease, c = true, held(a)
    for blob, pieces in pairs(a.blobs) do
      complete = complete and call('HLEN', K('blob', blob)) == pieces
    end
    if lease and complete then
      for blob in pairs(a.blobs) do adopt_blob(blob) end
      local unit = take_back(lease, c)
      erase_lease(lease)
      note_outcome(lease.worker)
      keep_unit(c, lease.index, unit)
      conclude(a, c, unit, lease.index)
      return true
    end
    if lease then forfeit(a.holder) end
    for blob in pairs(a.blobs) do
      -- If this call is the repeat of one whose reply was lost, the blob is in use.
      if call('TTL', K('blob', blob)) >= 0 then drop_blob(blob) end
    end
    return false
  end
end

local function should_test_itself(worker)
  return state_of(worker) == 'paused' and (worker.next_test or 0) <= ELAPSED
end

local function grant(a, worker, user, c, index)
  local unit = fetch_unit(c, index) or { progress = 0 }
  unit.state, unit.holder = 'leased', a.holder
  c.next, c.running = math.max(c.next, index + 1), c.running + 1
  keep_unit(c, index, unit)
  save(c)
  local lease = {
    holder = a.holder, token = a.token, worker = worker.id, host = worker.host, pid = a.pid,
    user = user.name, key = c.key, run = c.run, index = index, progress = unit.progress,
    spent = 0, charged = ELAPSED, seen = ELAPSED, length = worker.lease, every = report_seconds(),
    -- One long call may be honest work, so each death allows the next attempt more time.
    patience = worker.stall * (1 + (unit.deaths and unit.deaths.count or 0)),
  }
  keep('leases', a.holder, lease)
  renew(lease)
  call('ZADD', K('leases', worker.id), 0, a.holder)
  call('HSET', K('usage'), user.name, user.usage)
  add('held', user.name, 1)
  return lease, unit
end

function operations.claim(a)
  forfeit(a.holder)
  local worker = fetch('workers', a.worker)
  if worker and should_test_itself(worker) then
    worker.next_test = ELAPSED + TEST_SECONDS
    keep_worker(worker)
    return { self_test = true }
  end
  if not worker or not takes_work(worker) then return false end
  local c, user = choose(worker)
  if not c then return false end
  if not c.started then start(c) end
  local lease, unit = grant(a, worker, user, c, first_unit(c, worker))
  worker.claimed = ELAPSED
  keep_worker(worker)
  local unknown = c.key ~= a.known
  return {
    key = c.key, index = lease.index, checkpoint = unit.checkpoint, sums = unit.sums,
    deaths = unit.deaths and unit.deaths.count,
    inherited = lease.index == c.first and c.total or nil,
    jobs = call('SRANDMEMBER', K('waiting', c.key), 8),
    spec = unknown and call('GET', K('spec', c.key)) or nil,
    spec_blob = unknown and c.long_spec and (fetch('artifacts', c.long_spec) or {}).blob or nil,
    report_seconds = lease.every, tickets = tickets_wanted(),
  }
end

-- The answer to a claim's `self_test`, with a problem if the test failed.
function operations.tested(a)
  note_outcome(a.worker, a.problem)
  return true
end

local function note_progress(a)
  local lease, c = held(a)
  if not lease then return nil end
  charge(lease, c)
  renew(lease)
  local gained = math.max(0, math.floor(a.progress * WHOLE) - lease.progress)
  lease.progress, lease.seen, c.parts_done = lease.progress + gained, ELAPSED, c.parts_done + gained
  keep('leases', a.holder, lease)
  keep('computations', c.key, c)
  return lease, c
end

function operations.compiling(a)
  local lease = fetch('leases', a.holder)
  local c = lease and lease.token == a.token and computation_of(lease)
  if not c then return false end
  charge(lease, c)
  c.compiling = c.compiling + (a.compiling and 1 or 0) - (lease.compiling and 1 or 0)
  lease.compiling, lease.seen = a.compiling or nil, ELAPSED
  keep('leases', a.holder, lease)
  keep('computations', c.key, c)
  return true
end

-- Answers whether to carry on, or to make way for a shutdown or a job that has yet to start.
function operations.report(a)
  local lease, c = note_progress(a)
  if not lease then return false end
  local worker = fetch('workers', lease.worker)
  local yield = worker and (worker.state == 'leaving' or should_make_way(lease, c, worker))
  return yield and 'yield' or 'continue'
end

-- The lease on the first unfolded shard is also the right to fold, it and those parked behind it.
function operations.backlog(a)
  local parked, lease, c = {}, note_progress(a)
  if not lease then return false end
  if lease.index ~= c.folded then return { first = false, parked = parked } end
  for index = c.folded + 1, math.min(c.next - 1, c.folded + BATCH) do
    local unit = fetch_unit(c, index)
    if unit.state ~= 'parked' then break end
    parked[#parked + 1] = unit.sums
  end
  return { first = true, total = c.total, parked = parked }
end

operations.suspend = ending(function(a, c, unit, index)
  drop_blob(unit.checkpoint)
  unit.checkpoint, unit.deaths = a.checkpoint, nil
  keep_unit(c, index, unit)
  save(c)
end)

operations.park = ending(function(a, c, unit, index)
  drop_blob(unit.checkpoint)
  unit.checkpoint, unit.deaths, unit.sums = nil, nil, a.sums
  unit.state = index == c.folded and 'ready' or 'parked'
  keep_unit(c, index, unit)
  save(c)
end)

operations.fold = ending(function(a, c)
  call('ZREM', K('ready', c.run), c.folded)
  for index = c.folded, a.folded - 1 do
    local unit = fetch_unit(c, index)
    c.parts_done = c.parts_done - unit.progress
    erase_unit(c.run, index, unit)
  end
  drop_blob(c.total)
  c.total, c.folded, c.kept = a.total, a.folded, a.kept or c.kept
  local first = fetch_unit(c, c.folded)
  if first and first.state == 'parked' then
    first.state = 'ready'
    keep_unit(c, c.folded, first)
  end
  save(c)
end)

operations.succeed = ending(function(a, c)
  local planned = c.planned_seconds * (progress_of(c) - c.first / c.shards)
  -- A shorter job's time is mostly overhead, and says nothing of the kernels' pace.
  if planned > 0.2 then
    call('LPUSH', K('pace', c.workload), c.spent / planned)
    call('LTRIM', K('pace', c.workload), 0, 6)
  end
  c.kept = a.kept or c.kept
  succeed(c, a.result)
end)

operations.fail = ending(function(a, c)
  fail(c, a.message)
end)

function operations.abandon(a)
  if held(a) then forfeit(a.holder, a.reason) end
  return true
end

function operations.pace(a)
  return call('LRANGE', K('pace', a.workload), 0, -1)
end
