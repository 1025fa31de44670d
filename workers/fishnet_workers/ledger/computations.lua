-- The status of jobs, and the end of computations.

local function index_job(job, command, facet)
  for _, scope in ipairs({ '*', job.owner }) do
    local index = K('index', scope, facet)
    if command == 'ZADD' then
      call('ZADD', index, job.serial, job.id)
    else
      call('ZREM', index, job.id)
    end
  end
end

local function count_jobs(scope, status)
  return call('ZCARD', K('index', scope, 'status=' .. status))
end

local function unfinished(owner)
  return count_jobs(owner, 'queued') + count_jobs(owner, 'running')
end

local function release_inputs(job)
  for _, name in ipairs(job.inputs or {}) do hold_for_job(name, job.owner, -1) end
  job.inputs = nil
end

local function set_status(job, status)
  if job.status then index_job(job, 'ZREM', 'status=' .. job.status) end
  job.status = status
  index_job(job, 'ZADD', 'status=' .. status)
  if status ~= 'queued' and status ~= 'running' then
    job.finished = NOW
    call('ZADD', K('finished'), NOW, job.id)
    call('ZREM', K('outdated'), job.id)
    add('totals', status, 1)
    release_inputs(job)
    if unfinished(job.owner) == 0 then call('SREM', K('active'), job.owner) end
    if status ~= 'succeeded' then hold('results/' .. job.key, job.owner, -1) end
  end
  keep('jobs', job.id, job)
  -- Redis cannot undo half a script, and waiters also look for themselves.
  redis.pcall('PUBLISH', K('events'), job.id)
end

local function jobs_of(key)
  local jobs = {}
  for _, id in ipairs(call('SMEMBERS', K('waiting', key))) do
    local job = fetch('jobs', id)
    if job and not job.finished then jobs[#jobs + 1] = job end
  end
  return jobs
end

local function leave_queue(c, owner)
  call('ZREM', K('queue', owner), c.key)
  call('ZREM', K('unstarted', owner), c.key)
end

-- A computation stands in the queue of each of its owners while it has work to hand out.
local function save(c)
  keep('computations', c.key, c)
  local open = c.numerics == NUMERICS and claimable(c) > 0
  for owner in pairs(c.owners) do
    if not open then
      leave_queue(c, owner)
    else
      call('ZADD', K('queue', owner), c.rank, c.key)
      if not c.started then call('ZADD', K('unstarted', owner), c.rank, c.key) end
    end
  end
end

local function dissolve(c)
  clear_away(c.run)
  drop_blob(c.total)
  drop_blob(c.kept and c.kept.blob)
  if c.started then pin(c.inputs, -1) end
  for owner in pairs(c.owners) do leave_queue(c, owner) end
  call('UNLINK', K('waiting', c.key), K('spec', c.key), K('ready', c.run))
  erase('computations', c.key)
end

local function fail(c, message)
  local progress = progress_of(c)
  for _, job in ipairs(jobs_of(c.key)) do
    job.error, job.progress = message, progress
    set_status(job, 'failed')
  end
  dissolve(c)
end

local function succeed(c, result)
  create_artifact('results/' .. c.key, result)
  if c.kept then create_artifact('sums/' .. c.key, c.kept) end
  local bytes = result.size + (c.kept and c.kept.size or 0)
  c.kept = nil
  for owner in pairs(c.owners) do hold('results/' .. c.key, owner, 0, bytes) end
  for _, job in ipairs(jobs_of(c.key)) do
    job.progress = 1
    set_status(job, 'succeeded')
  end
  dissolve(c)
end
