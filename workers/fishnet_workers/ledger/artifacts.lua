-- Artifacts: results, the sums that extend an ensemble, uploads and long specs. Each is in the
-- cache (it has a blob), in the server's archive, or both. It lives as long as a user holds it.

local RESERVATION = 30 -- seconds

local function uncache(name, artifact)
  if artifact.blob then
    drop_blob(artifact.blob)
    add('totals', 'cache_bytes', -artifact.size)
    call('ZREM', K('cache'), name)
    artifact.blob = nil
  end
end

local function cache(name, artifact, blob)
  artifact.blob = adopt_blob(blob)
  add('totals', 'cache_bytes', artifact.size)
  call('ZADD', K('cache'), NOW, name)
end

local function mark_archived(name, artifact, archived)
  if archived ~= (artifact.archived or false) then
    add('totals', 'archive_bytes', archived and artifact.size or -artifact.size)
  end
  artifact.archived = archived
  call(archived and 'SREM' or 'SADD', K('unarchived'), name)
end

local function drop_artifact(name)
  local artifact = fetch('artifacts', name)
  if not artifact then return end
  uncache(name, artifact)
  mark_archived(name, artifact, false)
  call('SREM', K('unarchived'), name)
  call('SADD', K('trash'), name)
  if artifact.family then call('ZREM', K('family', artifact.family), name) end
  erase('artifacts', name)
end

local function create_artifact(name, artifact)
  drop_artifact(name)
  call('SREM', K('trash'), name)
  mark_archived(name, artifact, not artifact.blob)
  if artifact.blob then cache(name, artifact, artifact.blob) end
  if artifact.family then call('ZADD', K('family', artifact.family), artifact.shards, name) end
  keep('artifacts', name, artifact)
end

-- A user's storage counts an artifact once, however many of their jobs hold it.
local function hold(name, owner, change, bytes, for_job)
  local holders = fetch('holders', name) or {}
  local held = holders[owner] or { count = 0, bytes = 0 }
  local count = held.count + change
  bytes = count > 0 and (bytes or held.bytes) or 0
  add('storage', owner, bytes - held.bytes)
  local jobs = for_job and (held.jobs or 0) + change or held.jobs
  holders[owner] = count > 0 and { count = count, bytes = bytes, jobs = jobs } or nil
  if next(holders) then return keep('holders', name, holders) end
  erase('holders', name)
  call('ZREM', K('uploads'), name)
  drop_artifact(name)
  drop_artifact((name:gsub('^results/', 'sums/')))
end

-- An unfinished job holds what it reads, on its owner's account.
local function hold_for_job(name, owner, change)
  hold(name, owner, change, change > 0 and (fetch('artifacts', name) or {}).size or nil, true)
end

local function holds(name, owner)
  return (fetch('holders', name) or {})[owner] ~= nil
end

-- `sizes` has the bytes of the artifacts that the owner is about to hold, by name.
local function over_storage(sizes, owner, limit)
  local more = 0
  for name, bytes in pairs(sizes) do more = more + (holds(name, owner) and 0 or bytes) end
  local amount = number('storage', owner) + more
  if more > 0 and amount > limit then return { refusal = 'storage', amount = amount } end
end

local function end_reservation(name)
  local artifact = fetch('artifacts', name)
  if artifact and artifact.reserved_until then
    artifact.reserved_until = nil
    keep('artifacts', name, artifact)
  end
end

local function pin(names, change)
  for _, name in ipairs(names) do
    if call('HINCRBY', K('pins'), name, change) == 0 then erase('pins', name) end
  end
end

-- With an `owner`, what only others hold looks as if it did not exist.
function operations.artifact(a)
  return (not a.owner or holds(a.name, a.owner)) and fetch('artifacts', a.name) or false
end

-- A file found in the archive is taken in, unless it is only waiting to be deleted.
function operations.adopt(a)
  local unknown = not fetch('artifacts', a.name) and call('SISMEMBER', K('trash'), a.name) == 0
  if unknown then create_artifact(a.name, a.artifact) end
  return unknown
end

function operations.upload(a)
  local refusal = over_storage({ [a.name] = a.artifact.size }, a.owner, a.max_storage)
  if refusal then return refusal end
  if not fetch('artifacts', a.name) then create_artifact(a.name, a.artifact) end
  local held = (fetch('holders', a.name) or {})[a.owner]
  if not held or held.count == held.jobs then hold(a.name, a.owner, 1, a.artifact.size) end
  call('ZADD', K('uploads'), NOW, a.name)
  return {}
end

function operations.delete_upload(a)
  local holders = fetch('holders', a.name) or {}
  if a.owner then holders = { [a.owner] = holders[a.owner] } end
  if not next(holders) then return 'unknown' end
  for _, held in pairs(holders) do
    if (held.jobs or 0) > 0 then return 'needed' end
  end
  for owner in pairs(holders) do hold(a.name, owner, -1) end
  return 'deleted'
end

-- A batch at a time, from the oldest on, after those that are `skipped`.
function operations.old_uploads(a)
  local last = math.min(call('ZCOUNT', K('uploads'), '-inf', NOW - a.age), a.skipped + BATCH) - 1
  return last < a.skipped and {} or call('ZRANGE', K('uploads'), a.skipped, last)
end

-- Keep an artifact in the cache for a moment, for the computation that is about to start.
function operations.reserve(a)
  local artifact = fetch('artifacts', a.name)
  if not artifact then return false end
  if a.blob and not artifact.blob then cache(a.name, artifact, a.blob) end
  artifact.reserved_until = ELAPSED + RESERVATION
  keep('artifacts', a.name, artifact)
  return artifact.blob ~= nil
end

function operations.best_sums(a)
  local family = K('family', a.family)
  return call('ZRANGE', family, a.shards, 1, 'BYSCORE', 'REV', 'LIMIT', 0, 1)[1] or false
end

-- What the server found of an artifact's copy in the archive. With no sound copy, it is lost.
function operations.archived(a)
  local artifact = fetch('artifacts', a.name)
  if not artifact then
    call('SADD', K('trash'), a.name)
  elseif artifact.checksum == a.checksum then
    mark_archived(a.name, artifact, a.sound)
    keep('artifacts', a.name, artifact)
    if not a.sound and (a.lost or not artifact.blob) then drop_artifact(a.name) end
  end
  return true
end

-- Least recently used first, and never the only copy.
function operations.evict(a)
  local skipped = 0
  for _ = 1, 10 * BATCH do
    if number('totals', 'cache_bytes') <= a.budget then break end
    local name = call('ZRANGE', K('cache'), skipped, skipped)[1]
    if not name then break end
    local artifact = fetch('artifacts', name)
    local reserved = (artifact.reserved_until or 0) > ELAPSED
    if artifact.archived and number('pins', name) == 0 and not reserved then
      uncache(name, artifact)
      keep('artifacts', name, artifact)
    else
      skipped = skipped + 1
    end
  end
  return true
end

function operations.chores()
  return {
    unarchived = call('SRANDMEMBER', K('unarchived'), 200),
    trash = call('SRANDMEMBER', K('trash'), 200),
  }
end

function operations.emptied(a)
  return call('SREM', K('trash'), a.name)
end
