-- What a worker's process does with a unit. Its lease has a token of its own, and an answer
-- whose token is no longer the lease's is ignored.

local function charge(lease)
  local seconds = lease.compiling and 0 or NOW - lease.charged
  add('usage', lease.user, seconds)
  lease.spent, lease.charged = lease.spent + seconds, NOW
end

local function renew(lease)
  lease.expires, lease.excused = NOW + lease.length, nil
end

-- Takes the unit back from a lease; the caller saves the computation.
local function take_back(lease)
  local c = fetch('computations', lease.key)
  local unit = c.units[lease.index]
  charge(lease)
  add('totals', 'core_seconds', lease.spent)
  c.spent = c.spent + lease.spent
  unit.state, unit.progress = 'ready', math.max(unit.progress, lease.progress)
  return c, unit
end

-- The unit goes back to its last checkpoint. With a reason, that counts as one of its deaths.
local function give_up(lease, reason)
  local c, unit = take_back(lease)
  if not reason then return save(c) end
  local deaths = unit.deaths or { count = 0, first = NOW, workers = {}, hosts = {} }
  deaths.count, deaths.workers[lease.worker], deaths.hosts[lease.host] = deaths.count + 1, 1, 1
  unit.deaths = deaths
  add('totals', 'deaths', 1)
  if not hopeless(deaths) then return save(c) end
  fail(c, string.format(
    'a task of this job died %d times running, last on %s, where %s', deaths.count, lease.host,
    reason))
end

local function forfeit(holder, reason)
  local lease = leases()[holder]
  set_lease(holder, nil)
  if lease and not lease.revoked then give_up(lease, reason) end
end

local function held(a)
  local lease = leases()[a.holder]
  if not lease or lease.token ~= a.token then return nil end
  if not lease.revoked then return lease end
  set_lease(a.holder, nil)
end

-- An operation that ends a lease, and hands over blobs that were written beforehand.
local function ending(conclude)
  return function(a)
    local lease, complete = held(a), true
    for blob, pieces in pairs(a.blobs) do
      complete = complete and call('HLEN', K('blob', blob)) == pieces
    end
    if lease and complete then
      set_lease(a.holder, nil)
      for blob in pairs(a.blobs) do adopt_blob(blob) end
      local c, unit = take_back(lease)
      conclude(a, c, unit, tonumber(lease.index))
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

function operations.claim(a)
  forfeit(a.holder)
  local worker = workers()[a.worker]
  if not worker or not takes_work(worker) then return false end
  local c, index, user = choose(a.worker)
  if not c then return false end

  local unit = c.units[tostring(index)] or { progress = 0 }
  unit.state, c.units[tostring(index)], c.next = 'leased', unit, math.max(c.next, index + 1)
  if not c.started then
    c.started = NOW
    for _, job in ipairs(jobs_of(c.key)) do set_status(job, 'running') end
  end
  save(c)
  worker.claimed = NOW
  set_worker(a.worker, worker)
  set_lease(a.holder, {
    token = a.token, worker = a.worker, host = worker.host, pid = a.pid, user = user,
    key = c.key, index = tostring(index), progress = 0, spent = 0, charged = NOW, seen = NOW,
    length = worker.lease, expires = NOW + worker.lease,
    -- One long call may be honest work, so each death allows the next attempt more time.
    patience = worker.stall * (1 + (unit.deaths and unit.deaths.count or 0)),
  })
  return {
    key = c.key, index = index, checkpoint = unit.checkpoint, sums = unit.sums,
    deaths = unit.deaths and unit.deaths.count,
    inherited = index == c.first and c.total or nil,
    jobs = call('SRANDMEMBER', K('waiting', c.key), 8),
    spec = c.key ~= a.known and call('GET', K('spec', c.key)) or nil,
    tickets = tickets_wanted(),
  }
end

local function note_progress(a)
  local lease = held(a)
  if not lease then return nil end
  charge(lease)
  renew(lease)
  lease.progress, lease.seen = a.progress, NOW
  set_lease(a.holder, lease)
  return lease
end

function operations.compiling(a)
  local lease = leases()[a.holder]
  if not lease or lease.token ~= a.token or lease.revoked then return false end
  charge(lease)
  lease.compiling, lease.seen = a.compiling or nil, NOW
  set_lease(a.holder, lease)
  return true
end

-- Answers whether to carry on, or to make way for a shutdown or a job that has yet to start.
function operations.report(a)
  local lease = note_progress(a)
  if not lease then return false end
  local worker = workers()[lease.worker]
  if worker and worker.state == 'leaving' then return 'yield' end
  if lease.spent >= 1 and count_jobs('*', 'queued') > 0 and idle_slots() <= 0 then
    local c, _, user = choose(lease.worker, a.holder)
    if c and not c.started then
      if user ~= lease.user or c.rank < fetch('computations', lease.key).rank then
        return 'yield'
      end
    end
  end
  return 'continue'
end

-- The lease on the first unfolded shard is also the right to fold, it and those parked behind it.
function operations.backlog(a)
  local lease = note_progress(a)
  if not lease then return false end
  local c, parked = fetch('computations', lease.key), {}
  if tonumber(lease.index) ~= c.folded then return { first = false, parked = parked } end
  for index = c.folded + 1, c.next - 1 do
    local unit = c.units[tostring(index)]
    if unit.state ~= 'parked' then break end
    parked[#parked + 1] = unit.sums
  end
  return { first = true, total = c.total, parked = parked }
end

operations.suspend = ending(function(a, c, unit)
  drop_blob(unit.checkpoint)
  unit.checkpoint, unit.deaths = a.checkpoint, nil
  save(c)
end)

operations.park = ending(function(a, c, unit, index)
  drop_blob(unit.checkpoint)
  unit.checkpoint, unit.deaths, unit.sums = nil, nil, a.sums
  unit.state = index == c.folded and 'ready' or 'parked'
  save(c)
end)

operations.fold = ending(function(a, c)
  for index = c.folded, a.folded - 1 do
    drop_blob(c.units[tostring(index)].checkpoint)
    drop_blob(c.units[tostring(index)].sums)
    c.units[tostring(index)] = nil
  end
  drop_blob(c.total)
  c.total, c.folded, c.kept = a.total, a.folded, a.kept or c.kept
  local first = c.units[tostring(c.folded)]
  if first and first.state == 'parked' then first.state = 'ready' end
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
