-- A job is one user's request. A computation is the work, shared by all jobs with its key.
-- Its shards below `folded` are in its `total`, those from `next` on are untouched, and each one
-- between is a unit: ready, leased, or parked with its sums until those before it are folded.
-- Units belong to a computation's `run`, a number that no later computation of that key shares.

local WHOLE = 1e9 -- A unit's progress is counted in so many parts, whose sums are exact.

local function fetch_unit(c, index)
  return fetch('units:' .. c.run, index)
end

local function keep_unit(c, index, unit)
  keep('units:' .. c.run, index, unit)
  if unit.state == 'ready' then
    call('ZADD', K('ready', c.run), index, index)
  else
    call('ZREM', K('ready', c.run), index)
  end
end

local function erase_unit(run, index, unit)
  drop_blob(unit.checkpoint)
  drop_blob(unit.sums)
  erase('units:' .. run, index)
end

-- Shards start no further ahead of the fold than this, which bounds the parked sums.
local function untouched(c)
  return math.max(0, math.min(c.shards, c.folded + 2 * slots() + 2) - c.next)
end

local function claimable(c)
  return untouched(c) + call('ZCARD', K('ready', c.run))
end

local function progress_of(c)
  return math.min((c.folded + c.parts_done / WHOLE) / c.shards, 0.999)
end

-- The lease no longer takes up a slot, or a part of its user's share.
local function release(lease)
  call('ZREM', K('lease_expiry'), lease.holder)
  add('held', lease.user, -1)
  add('totals', 'core_seconds', lease.spent)
end

-- The record stays until its holder has noticed, so that a holder that never does can be ended.
local function revoke(lease)
  release(lease)
  lease.revoked = ELAPSED
  keep('leases', lease.holder, lease)
  call('ZADD', K('revoked'), ELAPSED, lease.holder)
  call('ZADD', K('leases', lease.worker), 1, lease.holder)
end

local function erase_lease(lease)
  if lease.revoked then call('ZREM', K('revoked'), lease.holder) else release(lease) end
  call('ZREM', K('leases', lease.worker), lease.holder)
  erase('leases', lease.holder)
end

-- Takes a batch of a dissolved computation's units away. Sweeps take the rest.
local function clear_away(run)
  for index, unit in pairs(some('units:' .. run)) do
    local lease = unit.holder and fetch('leases', unit.holder)
    if lease and lease.run == run and not lease.revoked then revoke(lease) end
    erase_unit(run, index, unit)
  end
  call(call('EXISTS', K('units', run)) == 1 and 'SADD' or 'SREM', K('dissolved'), run)
end
