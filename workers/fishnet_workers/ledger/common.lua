-- scripts.py makes a script of each entry of `operations`, which Redis runs atomically.
-- ARGV is its arguments as JSON, and perhaps a spec.
-- Redis serves nobody else meanwhile, so counts are kept up to date rather than taken, and a chore
-- that could be long is done a batch at a time.

local call = redis.call
local operations = {}

local BATCH = 100
local OUTAGE = 1.5 -- seconds without a sweep, from anyone

local function K(...)
  return 'fishnet:' .. table.concat({ ... }, ':')
end

local clock = call('TIME')
local NOW = clock[1] + clock[2] / 1e6
local meta = call('HMGET', K('meta'), 'numerics', 'swept', 'elapsed', 'outage')
local NUMERICS, LAST_OUTAGE = tonumber(meta[1]), tonumber(meta[4]) or 0
local SINCE_SWEEP = NOW - (tonumber(meta[2]) or 0)
-- Leases and charges go by this clock, which each sweep carries forward. It skips outages, and
-- the steps of the system's clock in either direction.
local ELAPSED = (tonumber(meta[3]) or 0) + math.min(math.max(SINCE_SWEEP, 0), OUTAGE)

-- A book is a hash whose values are JSON records.
local function fetch(book, name)
  local text = call('HGET', K(book), name)
  return text and cjson.decode(text) or nil
end

local function keep(book, name, record)
  call('HSET', K(book), name, cjson.encode(record))
end

local function erase(book, name)
  call('HDEL', K(book), name)
end

local function records_of(flat, decode)
  local records = {}
  for i = 1, #flat, 2 do records[flat[i]] = (decode or cjson.decode)(flat[i + 1]) end
  return records
end

local function whole(book, decode)
  return records_of(call('HGETALL', K(book)), decode)
end

-- A batch of a book's records, at random; all of them if they are no more than that.
local function some(book)
  return records_of(call('HRANDFIELD', K(book), BATCH, 'WITHVALUES'))
end

-- A batch of the members of a sorted set whose times have come.
local function due(name, time)
  return call('ZRANGE', K(name), '-inf', time, 'BYSCORE', 'LIMIT', 0, BATCH)
end

local function number(book, name)
  return tonumber(call('HGET', K(book), name)) or 0
end

local function add(book, name, amount)
  if amount ~= 0 then call('HINCRBYFLOAT', K(book), name, amount) end
end

-- Blobs are written outside the script, with an expiry that adoption lifts.
local function adopt_blob(blob)
  call('PERSIST', K('blob', blob))
  return blob
end

local function drop_blob(blob)
  if blob then call('UNLINK', K('blob', blob)) end
end

-- Redis itself refuses to run this when its memory or its disk is full.
function operations.has_room()
  return true
end

-- The id that an outside ledger shares with its data directory.
function operations.pairing()
  return call('HGET', K('meta'), 'pairing')
end
