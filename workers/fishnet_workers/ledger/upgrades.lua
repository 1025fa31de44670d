-- A server opens the ledger. If its numerics version is new, every unfinished job is outdated: it
-- hands out no work and takes no answer until the server has planned it anew, from its spec alone.

local function outdate_unfinished_jobs(old_numerics)
  for _, user in ipairs(call('SMEMBERS', K('active'))) do
    call('UNLINK', K('queue', user), K('unstarted', user))
  end
  call('UNLINK', K('tickets', old_numerics))
  call('ZUNIONSTORE', K('outdated'), 2,
    K('index', '*', 'status=queued'), K('index', '*', 'status=running'))
end

-- Format 1 kept the units within their computation, and no counts. Its numerics version is past,
-- so only the jobs and what they read are carried over.
local function migrate_from_format_1()
  erase_all_workers()
  call('UNLINK', K('leases'), K('pins'))
  for key, c in pairs(whole('computations')) do
    for _, unit in pairs(c.units) do
      drop_blob(unit.checkpoint)
      drop_blob(unit.sums)
    end
    c.run, c.numerics, c.inputs, c.parts_done = call('INCR', K('runs')), 0, c.uploads, 0
    c.units, c.uploads, c.started = nil, nil, nil
    keep('computations', key, c)
    for _, job in ipairs(jobs_of(key)) do
      hold_inputs(job, c)
      keep('jobs', job.id, job)
    end
  end
end

function operations.open(a)
  local format, old_numerics = tonumber(call('HGET', K('meta'), 'format')) or a.format, NUMERICS
  if format > a.format then return format end
  if format == 1 then migrate_from_format_1() end
  if format < a.format or old_numerics ~= a.numerics then
    call('HSET', K('meta'), 'format', a.format, 'numerics', a.numerics)
    if old_numerics then outdate_unfinished_jobs(old_numerics) end
  end
  if a.pairing then call('HSETNX', K('meta'), 'pairing', a.pairing) end
  return format
end

-- The oldest outdated job.
function operations.outdated()
  local id = call('ZRANGE', K('outdated'), 0, 0)[1]
  return id and { id = id, key = (fetch('jobs', id) or {}).key or '' } or false
end

-- Moves a job, and all that share its computation, to a new key in one step, so that a kill finds
-- each either outdated or restarted. With an `error` they fail instead. Answers with their ids.
function operations.restart(a)
  local oldest = call('ZREM', K('outdated'), a.id) == 1 and fetch('jobs', a.id)
  if not oldest or is_final(oldest) then return {} end
  local old = fetch('computations', oldest.key)
  if not old then
    oldest.error, oldest.progress = HALF_WRITTEN, 0
    set_status(oldest, 'failed')
    return { a.id }
  end
  local jobs, ids = jobs_of(old.key), call('SMEMBERS', K('waiting', old.key))
  if a.error then
    fail(old, a.error)
    return ids
  end
  dissolve(old)
  table.sort(jobs, function(x, y) return x.serial < y.serial end)
  for _, job in ipairs(jobs) do
    -- The new holds come first, or an input that only this job holds would go.
    local before = { key = job.key, owner = job.owner, inputs = job.inputs }
    job.key, job.inputs = a.key, nil
    call('ZREM', K('outdated'), job.id)
    place(job, a.plan)
    hold('results/' .. before.key, job.owner, -1)
    release_inputs(before)
  end
  return ids
end
