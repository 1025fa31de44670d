-- A server opens the ledger. If its numerics version is new, every unfinished job is outdated: it
-- hands out no work and takes no answer until the server has planned it anew, from its spec alone.

local function outdate_unfinished_jobs(old_numerics)
  for holder, lease in pairs(leases()) do
    if not lease.revoked then
      revoke(holder, lease)
      give_up(lease)
    end
  end
  for _, user in ipairs(call('SMEMBERS', K('active'))) do call('UNLINK', K('queue', user)) end
  call('UNLINK', K('tickets', old_numerics))
  call('ZUNIONSTORE', K('outdated'), 2,
    K('index', '*', 'status=queued'), K('index', '*', 'status=running'))
end

function operations.open(a)
  local format, old_numerics = tonumber(call('HGET', K('meta'), 'format')) or a.format, numerics()
  if format > a.format then return format end
  if old_numerics ~= a.numerics then
    call('HSET', K('meta'), 'format', a.format, 'numerics', a.numerics)
    if old_numerics then outdate_unfinished_jobs(old_numerics) end
  end
  if a.pairing then call('HSETNX', K('meta'), 'pairing', a.pairing) end
  return format
end

-- The oldest outdated job, with its spec.
function operations.outdated()
  local id = call('ZRANGE', K('outdated'), 0, 0)[1]
  if not id then return false end
  return { id = id, spec = call('GET', K('spec', fetch('jobs', id).key)) }
end

-- Moves a job, and all that share its computation, to a new key in one step, so that a kill finds
-- each either outdated or restarted. With an `error` they fail instead. Answers with their ids.
function operations.restart(a)
  if not call('ZSCORE', K('outdated'), a.id) then return {} end
  local old = fetch('computations', fetch('jobs', a.id).key)
  local jobs, ids = jobs_of(old.key), call('SMEMBERS', K('waiting', old.key))
  if a.error then
    fail(old, a.error)
    return ids
  end
  dissolve(old)
  table.sort(jobs, function(x, y) return x.serial < y.serial end)
  for _, job in ipairs(jobs) do
    call('ZREM', K('outdated'), job.id)
    hold('results/' .. job.key, job.owner, -1)
    job.key = a.key
    place(job, a.plan)
  end
  return ids
end
