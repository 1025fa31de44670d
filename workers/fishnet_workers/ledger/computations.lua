-- A job is one user's request. A computation is the work, shared by all jobs with its key.
-- Its shards below `folded` are in its `total`, those from `next` on are untouched, and each one
-- between is a unit: ready, leased, or parked with its sums until those before it are folded.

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

local function set_status(job, status)
  if job.status then index_job(job, 'ZREM', 'status=' .. job.status) end
  job.status = status
  index_job(job, 'ZADD', 'status=' .. status)
  if status ~= 'queued' and status ~= 'running' then
    job.finished = NOW
    call('ZADD', K('finished'), NOW, job.id)
    call('ZREM', K('outdated'), job.id)
    add('totals', status, 1)
    if unfinished(job.owner) == 0 then call('SREM', K('active'), job.owner) end
    if status ~= 'succeeded' then hold('results/' .. job.key, job.owner, -1) end
  end
  keep('jobs', job.id, job)
  call('PUBLISH', K('events'), job.id)
end

local function jobs_of(key)
  local jobs = {}
  for i, id in ipairs(call('SMEMBERS', K('waiting', key))) do jobs[i] = fetch('jobs', id) end
  return jobs
end

local function takes_work(worker)
  return worker.state == 'ready' and worker.numerics == numerics() and worker.expires > NOW
end

local slot_count
local function slots()
  if not slot_count then
    slot_count = 0
    for _, worker in pairs(workers()) do
      if takes_work(worker) then slot_count = slot_count + worker.slots end
    end
  end
  return slot_count
end

-- Shards start no further ahead of the fold than this, which bounds the parked sums.
local function untouched(c)
  return math.max(0, math.min(c.shards, c.folded + 2 * slots() + 2) - c.next)
end

local function claimable(c)
  local count = untouched(c)
  for _, unit in pairs(c.units) do
    if unit.state == 'ready' then count = count + 1 end
  end
  return count
end

-- A computation stands in the queue of each of its owners while it has work to hand out.
local function save(c)
  keep('computations', c.key, c)
  local open = c.numerics == numerics() and claimable(c) > 0
  for owner in pairs(c.owners) do
    if open then
      call('ZADD', K('queue', owner), c.rank, c.key)
    else
      call('ZREM', K('queue', owner), c.key)
    end
  end
end

-- The record stays until its holder has noticed, so that a holder that never does can be ended.
local function revoke(holder, lease)
  lease.revoked = NOW
  set_lease(holder, lease)
end

local function progress_of(c)
  local units, done, spent, running, compiling = {}, c.folded, c.spent, 0, 0
  for index, unit in pairs(c.units) do units[index] = unit.progress end
  for _, lease in pairs(leases()) do
    if lease.key == c.key and not lease.revoked then
      units[lease.index] = math.max(units[lease.index] or 0, lease.progress)
      spent, running = spent + lease.spent, running + 1
      compiling = compiling + (lease.compiling and 1 or 0)
    end
  end
  for _, part in pairs(units) do done = done + part end
  return math.min(done / c.shards, 0.999), spent, running, running > 0 and compiling == running
end

local function dissolve(c)
  for holder, lease in pairs(leases()) do
    if lease.key == c.key and not lease.revoked then revoke(holder, lease) end
  end
  for _, unit in pairs(c.units) do
    drop_blob(unit.checkpoint)
    drop_blob(unit.sums)
  end
  drop_blob(c.total)
  drop_blob(c.kept and c.kept.blob)
  pin(c.uploads, -1)
  for owner in pairs(c.owners) do call('ZREM', K('queue', owner), c.key) end
  call('UNLINK', K('waiting', c.key), K('spec', c.key))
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
