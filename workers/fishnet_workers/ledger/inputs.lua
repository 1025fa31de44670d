-- What a computation reads: an upload, a long spec, or the sums that it extends. While it waits
-- these lie in the server's archive. The server brings them to the cache when its turn is near.

local LOOK_AHEAD = 32e6 -- bytes that are fetched for the computations behind a user's next one

-- Those that are not in the cache, and their size. Sums that are gone are simply computed again.
local function missing_inputs(c)
  local names, bytes = {}, 0
  if c.started then return names, bytes end
  for _, name in ipairs({ c.extends or false, unpack(c.inputs) }) do
    local artifact = name and fetch('artifacts', name)
    if artifact and not artifact.blob or not artifact and name and name ~= c.extends then
      names[#names + 1], bytes = name, bytes + (artifact and artifact.size or 0)
    end
  end
  return names, bytes
end

-- Whether a computation could start now. If not, the server hears of it.
local function has_inputs(c, user)
  if #missing_inputs(c) == 0 then return true end
  call('SADD', K('awaiting_inputs'), user)
  return false
end

-- Takes over the sums of a shorter job, if they are at hand.
local function inherit(c)
  local sums = c.extends and fetch('artifacts', c.extends)
  if not (sums and sums.blob and sums.shards <= c.whole_shards) then return end
  c.total = 'run' .. c.run .. sums.blob:match('%-%d+$')
  call('COPY', K('blob', sums.blob), K('blob', c.total))
  end_reservation(c.extends)
  c.first, c.folded, c.next, c.extends = sums.shards, sums.shards, sums.shards + 1, nil
  -- This unit concludes the job if there is nothing to add.
  keep_unit(c, c.first, { state = 'ready', progress = 0 })
end

local function start(c)
  inherit(c)
  c.started = NOW
  pin(c.inputs, 1)
  for _, name in ipairs(c.inputs) do end_reservation(name) end
  for owner in pairs(c.owners) do call('ZREM', K('unstarted', owner), c.key) end
  for _, job in ipairs(jobs_of(c.key)) do set_status(job, 'running') end
end

-- For the next computations of this user, or of any whose turn has come.
function operations.missing_inputs(a)
  local user, found, total = a.owner or call('SPOP', K('awaiting_inputs')), {}, 0
  if not user then return false end
  for place, key in ipairs(call('ZRANGE', K('unstarted', user), 0, a.owner and 0 or BATCH - 1)) do
    local names, bytes = missing_inputs(fetch('computations', key))
    total = total + bytes
    if place > 1 and total > LOOK_AHEAD then break end
    for _, name in ipairs(names) do found[#found + 1] = { key = key, name = name } end
  end
  return { inputs = found }
end

-- A user's next job shows the samples that it inherits at once.
function operations.inherit(a)
  local c = fetch('computations', a.key)
  if c and not c.started then
    inherit(c)
    save(c)
  end
  return true
end

function operations.lacks_input(a)
  local c = fetch('computations', a.key)
  if not c or c.started then return false end
  if a.name ~= c.extends then
    fail(c, a.message)
  else
    c.extends = nil
    save(c)
  end
  return true
end

-- The text of a short spec, or the name of the artifact that holds a long one.
function operations.spec(a)
  local c = fetch('computations', a.key)
  return c and { text = call('GET', K('spec', a.key)) or nil, name = c.long_spec } or false
end
