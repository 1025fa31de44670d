-- What users do with jobs.

-- Redis does not undo a script that it ends half way, as when its user lacks a right.
local HALF_WRITTEN = 'Redis recorded only a part of this job: send its spec again'

local function is_final(job)
  return job.finished ~= nil
end

local function view(job)
  if not job or is_final(job) then return job end
  local c = fetch('computations', job.key)
  if not c then
    job.status, job.finished, job.progress, job.error = 'failed', job.created, 0, HALF_WRITTEN
    return job
  elseif c.numerics ~= NUMERICS then
    job.progress, job.outdated = 0, true
    return job
  end
  job.progress, job.running, job.slots = progress_of(c), c.running, slots()
  job.compiling = c.running > 0 and c.compiling == c.running
  if job.status == 'queued' then
    job.position = queue_position(job)
  elseif not job.compiling then
    local gained = job.progress - c.first / c.shards
    local total = c.spent > 1 and gained > 0 and c.spent / gained or c.seconds
    job.seconds_left = total * (1 - job.progress) / math.max(c.running, 1)
  end
  if job.slots == 0 then
    job.starting = slots('starting') > 0 or call('EXISTS', K('worker_expected')) == 1
    job.paused = slots('paused') > 0
  end
  return job
end

local function owned(a)
  local job = fetch('jobs', a.id)
  return job and (not a.owner or job.owner == a.owner) and job
end

local function index_labels(job, command)
  index_job(job, command, 'all')
  for _, tag in ipairs(job.tags) do index_job(job, command, 'tag=' .. tag) end
  if job.sweep then index_job(job, command, 'sweep=' .. job.sweep) end
end

local function create_computation(job, plan)
  local c = plan
  c.key, c.run, c.numerics, c.owners = job.key, call('INCR', K('runs')), NUMERICS, {}
  c.first, c.folded, c.next, c.parts_done, c.spent, c.running, c.compiling = 0, 0, 0, 0, 0, 0, 0
  -- A user's own jobs go in order, but one ten times shorter goes first.
  c.rank = math.max(0, math.ceil(math.log10(c.seconds / 3 + 1e-9))) * 1e12 + job.serial
  if not c.long_spec then
    call('SET', K('spec', c.key), ARGV[2])
  elseif not fetch('artifacts', c.long_spec) then
    create_artifact(c.long_spec, c.spec_file)
  end
  c.spec_file = nil
  return c
end

local function hold_inputs(job, c)
  job.inputs = #c.inputs > 0 and c.inputs or nil
  for _, name in ipairs(c.inputs) do
    hold_for_job(name, job.owner, 1)
    call('ZADD', K('uploads'), 'XX', NOW, name)
  end
end

-- Gives a job the result of its key, or else a share in the computation of that result.
local function place(job, plan)
  local name = 'results/' .. job.key
  local result = fetch('artifacts', name)
  local bytes = result and result.size or plan.result_bytes
  hold(name, job.owner, 1, not holds(name, job.owner) and bytes or nil)
  job.cached = result ~= nil
  if result then
    call('ZADD', K('cache'), 'XX', NOW, name)
    add('totals', 'cache_hits', 1)
    job.progress = 1
    return set_status(job, 'succeeded')
  end
  local c = fetch('computations', job.key) or create_computation(job, plan)
  c.owners[job.owner] = (c.owners[job.owner] or 0) + 1
  hold_inputs(job, c)
  call('SADD', K('waiting', c.key), job.id)
  join_users(job.owner)
  set_status(job, c.started and 'running' or 'queued')
  save(c)
end

-- Without a plan this only looks in the cache, and answers `unplanned` on a miss.
function operations.submit(a)
  local job = a.job
  local repeated = job.idempotency and call('HGET', K('idempotency'), job.idempotency)
  local earlier = fetch('jobs', repeated or job.id)
  if earlier then
    if earlier.key == job.key then return { job = view(earlier) } end
    return { refusal = 'idempotency', earlier = view(earlier) }
  end

  local name = 'results/' .. job.key
  local result = fetch('artifacts', name)
  if result and not (result.blob or a.archive_checked) then
    return { refusal = 'unplanned', archived = true }
  end
  if not result then
    if not a.plan then return { refusal = 'unplanned' } end
    if unfinished(job.owner) >= a.max_queued then
      return { refusal = 'queued', amount = unfinished(job.owner) + 1 }
    end
  end
  local sizes = { [name] = result and result.size or a.plan.result_bytes }
  for _, input in ipairs(not result and a.plan.inputs or {}) do
    local artifact = input == a.plan.long_spec and a.plan.spec_file or fetch('artifacts', input)
    if not artifact then return { refusal = 'unplanned' } end
    sizes[input] = artifact.size
  end
  local refusal = over_storage(sizes, job.owner, a.max_storage)
  if refusal then return refusal end

  job.serial, job.created = call('INCR', K('serial')), NOW
  if job.idempotency then call('HSET', K('idempotency'), job.idempotency, job.id) end
  index_labels(job, 'ZADD')
  -- A job from the cache needs no spec of its own: its result holds one.
  job.spec_artifact = not result and a.plan.long_spec or nil
  if job.spec_artifact then hold(job.spec_artifact, job.owner, 1, a.plan.spec_file.size) end
  place(job, a.plan)
  return { job = view(job), tickets = not result and tickets_wanted() or 0 }
end

function operations.job(a)
  local job = owned(a)
  return job and view(job) or false
end

local function cancel(job)
  local c = fetch('computations', job.key)
  job.progress = c and progress_of(c) or 0
  set_status(job, 'cancelled')
  call('SREM', K('waiting', job.key), job.id)
  if not c then return end
  local left = (c.owners[job.owner] or 1) - 1
  c.owners[job.owner] = left > 0 and left or nil
  if left == 0 then leave_queue(c, job.owner) end
  if next(c.owners) then save(c) else dissolve(c) end
end

function operations.cancel(a)
  local job = owned(a)
  if job and not is_final(job) then cancel(job) end
  return job or false
end

function operations.delete(a)
  local job = operations.cancel(a)
  if not job then return false end
  if job.status == 'succeeded' then hold('results/' .. job.key, job.owner, -1) end
  if job.spec_artifact then hold(job.spec_artifact, job.owner, -1) end
  index_labels(job, 'ZREM')
  index_job(job, 'ZREM', 'status=' .. job.status)
  call('ZREM', K('finished'), job.id)
  if job.idempotency then erase('idempotency', job.idempotency) end
  erase('jobs', job.id)
  return true
end

function operations.count_old(a)
  return call('ZCOUNT', K('finished'), '-inf', NOW - a.age)
end

-- A batch at a time, so that others are not kept waiting.
function operations.delete_old(a)
  local ids = call('ZRANGE', K('finished'), '-inf', NOW - a.age, 'BYSCORE', 'LIMIT', 0, 200)
  for _, id in ipairs(ids) do operations.delete({ id = id }) end
  return #ids
end

function operations.folded(a)
  local c = fetch('computations', a.key)
  if not c then return false end
  return { total = c.numerics == NUMERICS and c.total or nil, shards = c.folded }
end
