-- Workers' heartbeats, the expiry of leases, and the state of the whole.

local COMPILE = 900 -- seconds that a process may spend on a kernel, or wait for another that does
local FORGOTTEN = 3600 -- seconds for which a revoked lease waits for its holder to notice

local SILENT = 'its worker fell silent or it made no progress: see the log of that worker'
local KILLED = 'its process was killed, as happens when memory runs out: try a smaller job'

local function stalled(lease)
  return ELAPSED - lease.seen > math.max(lease.patience, lease.compiling and COMPILE or 0)
end

-- Nobody could renew during an outage, so a lease from before it gets a new term, and no blame.
local function expire(lease)
  local new_term = LAST_OUTAGE + lease.length
  if ELAPSED < new_term then return call('ZADD', K('lease_expiry'), new_term, lease.holder) end
  local excused = tonumber(call('ZSCORE', K('lease_expiry'), lease.holder)) < new_term + 1e-3
  give_up(lease, revoke, not excused and SILENT or nil)
end

local function sweep()
  if SINCE_SWEEP > OUTAGE then LAST_OUTAGE = ELAPSED end
  call('HSET', K('meta'), 'swept', NOW, 'elapsed', ELAPSED, 'outage', LAST_OUTAGE)
  -- If the clock was set back, the dead would stay listed as long. The living soon return.
  if SINCE_SWEEP < -OUTAGE then erase_all_workers() end
  for _, id in ipairs(due('worker_expiry', NOW)) do erase_worker(id) end
  for _, holder in ipairs(due('lease_expiry', ELAPSED)) do
    local lease = fetch('leases', holder)
    if not lease.revoked then expire(lease) end
  end
  for _, holder in ipairs(due('revoked', ELAPSED - FORGOTTEN)) do forfeit(holder) end
  local run = call('SRANDMEMBER', K('dissolved'))
  if run then clear_away(tonumber(run)) end
end

function operations.sweep()
  sweep()
  return tickets_wanted()
end

-- A server that starts a worker says so, since its first heartbeat is a second or two away.
function operations.expect_worker()
  call('SET', K('worker_expected'), 1, 'EX', 30)
  return true
end

local function register(worker, age)
  local known = fetch('workers', worker.id) or { deaths = 0 }
  for name, value in pairs(worker) do known[name] = value end
  known.started, known.expires = NOW - age, NOW + worker.lease
  keep_worker(known)
  call('ZADD', K('worker_expiry'), known.expires, worker.id)
  call('DEL', K('worker_expected'))
end

-- A worker tells which of its leases' processes are at work and which are dead, by token.
function operations.heartbeat(a)
  local format = tonumber(call('HGET', K('meta'), 'format'))
  if format and format ~= a.format then return { format = format, leases = {} } end
  register(a.worker, a.age)
  local own = {}
  for _, holder in ipairs(call('ZRANGE', K('leases', a.worker.id), 0, -1)) do
    local lease = fetch('leases', holder)
    local found = a.processes[lease.token]
    if found == 'dead' then
      give_up(lease, erase_lease, a.worker.state ~= 'leaving' and KILLED or nil)
    else
      if found == 'working' and not lease.revoked and not stalled(lease) then renew(lease) end
      local overdue = lease.revoked and ELAPSED - lease.revoked - lease.every
      own[#own + 1] = { token = lease.token, pid = lease.pid, overdue = overdue }
    end
  end
  if math.abs(SINCE_SWEEP) > 0.1 then sweep() end
  local worker = fetch('workers', a.worker.id)
  if not worker then return { format = format, leases = own } end
  local tickets = tickets_wanted()
  if should_test_itself(worker) and call('LLEN', K('tickets', NUMERICS)) == 0 then tickets = 1 end
  return {
    format = format, numerics = NUMERICS, leases = own, tickets = tickets,
    idle = worker.claimed and ELAPSED - worker.claimed or a.age, next = heartbeat_seconds(worker),
    problem = state_of(worker) == 'paused' and worker.problem or nil,
  }
end

function operations.leave(a)
  erase_worker(a.worker)
  for _, holder in ipairs(call('ZRANGE', K('leases', a.worker), 0, -1)) do forfeit(holder) end
  return true
end

-- A batch at a time, from the `cursor` of the last. The cursor '0' begins and ends the list.
function operations.workers(a)
  local page, listed = call('HSCAN', K('workers'), a.cursor, 'COUNT', BATCH), {}
  for id, worker in pairs(records_of(page[2])) do
    worker.state, worker.busy = state_of(worker), call('ZCOUNT', K('leases', id), 0, 0)
    if worker.state ~= 'paused' then worker.problem = nil end
    if worker.expires > NOW then listed[id] = worker end
  end
  return { workers = listed, cursor = page[1] }
end

function operations.status()
  local users = {}
  for name, bytes in pairs(whole('storage', tonumber)) do
    users[name] = {
      queued = count_jobs(name, 'queued'), running = count_jobs(name, 'running'), bytes = bytes,
    }
  end
  return {
    numerics = NUMERICS, users = users, totals = whole('totals', tonumber),
    queued = count_jobs('*', 'queued'), running = count_jobs('*', 'running'),
    jobs = call('HLEN', K('jobs')), unarchived = call('SCARD', K('unarchived')),
  }
end
