-- The files of this folder are joined into one script, which Redis runs atomically.
-- ARGV is the name of an entry of `operations`, its arguments as JSON, and perhaps a spec.

local call = redis.call
local clock = call('TIME')
local NOW = clock[1] + clock[2] / 1e6
local operations = {}

local function K(...)
  return 'fishnet:' .. table.concat({ ... }, ':')
end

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

local function whole(book, decode)
  local flat, records = call('HGETALL', K(book)), {}
  for i = 1, #flat, 2 do
    records[flat[i]] = (decode or cjson.decode)(flat[i + 1])
  end
  return records
end

-- A book of which one call needs every record is read only once.
local function remembered(book)
  local records
  local function all()
    records = records or whole(book)
    return records
  end
  local function set(name, record)
    all()[name] = record
    if record then keep(book, name, record) else erase(book, name) end
  end
  return all, set
end

local leases, set_lease = remembered('leases')
local workers, set_worker = remembered('workers')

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

local function numerics()
  return tonumber(call('HGET', K('meta'), 'numerics'))
end

-- Redis itself refuses to run this when its memory or its disk is full.
function operations.has_room()
  return true
end

-- The id that an outside ledger shares with its data directory.
function operations.pairing()
  return call('HGET', K('meta'), 'pairing')
end
