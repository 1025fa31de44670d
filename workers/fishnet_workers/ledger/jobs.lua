-- What users do with jobs.

local function is_final(job)
  return job.finished ~= nil
end

local function view(job)
  if is_final(job) then return job end
  local c = fetch('computations', job.key)
  if c.numerics ~= numerics() then
    job.progress, job.outdated = 0, true
    return job
  end
  local progress, spent, running, compiling = progress_of(c)
  job.progress, job.running, job.compiling, job.slots = progress, running, compiling, slots()
  if job.status == 'queued' then
    job.position = queue_position(job)
  else
    local gained = progress - c.first / c.shards
    local total = spent > 1 and gained > 0 and spent / gained or c.seconds
    job.seconds_left = not compiling and total * (1 - progress) / math.max(running, 1) or nil
  end
  job.starting = job.slots == 0 and call('EXISTS', K('worker_expected')) == 1
  for _, worker in pairs(workers()) do
    job.starting = job.starting or worker.state == 'starting'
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
  c.key, c.numerics, c.owners, c.units, c.spent, c.first = job.key, numerics(), {}, {}, 0, 0
  -- A user's own jobs go in order, but one ten times shorter goes first.
  c.rank = math.max(0, math.ceil(math.log10(c.seconds / 3 + 1e-9))) * 1e12 + job.serial
  local sums = c.extends and fetch('artifacts', c.extends)
  if sums and sums.blob and sums.shards <= c.whole_shards then
    c.total, c.first = job.id .. sums.blob:match('%-%d+$'), sums.shards
    call('COPY', K('blob', sums.blob), K('blob', c.total))
    -- This unit concludes the job if there is nothing to add.
    c.units[tostring(c.first)] = { state = 'ready', progress = 0 }
  end
  c.folded, c.next = c.first, c.total and c.first + 1 or 0
  pin(c.uploads, 1)
  for _, name in ipairs(c.uploads) do call('ZADD', K('uploads'), NOW, name) end
  call('SET', K('spec', c.key), ARGV[3])
  return c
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
    for _, upload in ipairs(a.plan.uploads) do
      if not (fetch('artifacts', upload) or {}).blob then return { refusal = 'unplanned' } end
    end
  end
  local bytes = result and result.size or a.plan.result_bytes
  local refusal = over_storage(name, job.owner, bytes, a.max_storage)
  if refusal then return refusal end

  job.serial, job.created = call('INCR', K('serial')), NOW
  if job.idempotency then call('HSET', K('idempotency'), job.idempotency, job.id) end
  index_labels(job, 'ZADD')
  place(job, a.plan)
  return { job = view(job), tickets = not result and tickets_wanted() or 0 }
end

function operations.job(a)
  local job = owned(a)
  return job and view(job) or false
end

local function cancel(job)
  local c = fetch('computations', job.key)
  job.progress = progress_of(c)
  set_status(job, 'cancelled')
  call('SREM', K('waiting', c.key), job.id)
  c.owners[job.owner] = c.owners[job.owner] > 1 and c.owners[job.owner] - 1 or nil
  if not c.owners[job.owner] then call('ZREM', K('queue', job.owner), c.key) end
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
  if c.numerics ~= numerics() then return { outdated = true } end
  return { total = c.total, spec = call('GET', K('spec', a.key)) }
end
