-- Workers' heartbeats, the expiry of leases, and the state of the whole.

local OUTAGE = 1.5 -- seconds without a sweep, from anyone
local COMPILE = 900 -- seconds that a process may spend on a kernel, or wait for another that does

local SILENT = 'its worker fell silent or it made no progress: see the log of that worker'

local function stalled(lease)
  return NOW - lease.seen > math.max(lease.patience, lease.compiling and COMPILE or 0)
end

function operations.sweep()
  -- Nobody could renew during an outage, so every lease gets a new term, and no blame.
  local outage = NOW - number('meta', 'swept') > OUTAGE
  call('HSET', K('meta'), 'swept', NOW)
  for id, worker in pairs(workers()) do
    if worker.expires < NOW then set_worker(id, nil) end
  end
  for holder, lease in pairs(leases()) do
    if lease.revoked then
      if not workers()[lease.worker] and NOW - lease.revoked > 3600 then set_lease(holder, nil) end
    elseif outage and not lease.excused then
      lease.expires, lease.seen, lease.charged, lease.excused = NOW + lease.length, NOW, NOW, true
      set_lease(holder, lease)
    elseif lease.expires < NOW then
      revoke(holder, lease)
      give_up(lease, not lease.excused and SILENT or nil)
    end
  end
  return tickets_wanted()
end

-- A server that starts a worker says so, since its first heartbeat is a second or two away.
function operations.expect_worker()
  call('SET', K('worker_expected'), 1, 'EX', 30)
  return true
end

-- A worker tells which of its leases' processes are at work and which are dead, by token.
function operations.heartbeat(a)
  local format = tonumber(call('HGET', K('meta'), 'format'))
  if format and format > a.format then return { format = format, leases = {} } end
  local worker, own = a.worker, {}
  worker.started, worker.expires = NOW - a.age, NOW + worker.lease
  worker.claimed = (workers()[worker.id] or {}).claimed
  set_worker(worker.id, worker)
  call('DEL', K('worker_expected'))
  for holder, lease in pairs(leases()) do
    local found = lease.worker == worker.id and a.processes[lease.token]
    if found == 'dead' then
      forfeit(holder, worker.state ~= 'leaving' and
        'its process was killed, as happens when memory runs out: try a smaller job' or nil)
    elseif found == 'working' and not lease.revoked and not stalled(lease) then
      renew(lease)
      set_lease(holder, lease)
    end
  end
  local tickets = operations.sweep()
  for _, lease in pairs(leases()) do
    if lease.worker == worker.id then
      local overdue = lease.revoked and NOW - lease.revoked
      own[#own + 1] = { token = lease.token, pid = lease.pid, overdue = overdue }
    end
  end
  return {
    format = format, numerics = numerics(), leases = own, tickets = tickets,
    idle = NOW - (worker.claimed or worker.started),
  }
end

function operations.leave(a)
  set_worker(a.worker, nil)
  for holder, lease in pairs(leases()) do
    if lease.worker == a.worker then forfeit(holder) end
  end
  return true
end

function operations.status()
  local listed, users = {}, {}
  for id, worker in pairs(workers()) do
    worker.busy = 0
    for _, lease in pairs(leases()) do
      if lease.worker == id and not lease.revoked then worker.busy = worker.busy + 1 end
    end
    if worker.numerics ~= numerics() then worker.state = 'incompatible' end
    if worker.expires > NOW then listed[#listed + 1] = worker end
  end
  for name, bytes in pairs(whole('storage', tonumber)) do
    users[name] = {
      queued = count_jobs(name, 'queued'), running = count_jobs(name, 'running'), bytes = bytes,
    }
  end
  return {
    numerics = numerics(), workers = listed, users = users, totals = whole('totals', tonumber),
    queued = count_jobs('*', 'queued'), running = count_jobs('*', 'running'),
    jobs = call('HLEN', K('jobs')), unarchived = call('SCARD', K('unarchived')),
  }
end
