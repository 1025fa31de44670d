-- The workers' records, and the count of their slots.

local SUSPECT = 2 -- tasks that die one after another on a worker, before it must test itself
local REPORTS = 200 -- a second, from all slots together
local HEARTBEATS = 100 -- a second, from all workers together

local function state_of(worker)
  if worker.numerics ~= NUMERICS then return 'incompatible' end
  if worker.state == 'ready' and worker.deaths >= SUSPECT then return 'paused' end
  return worker.state
end

local function takes_work(worker)
  return state_of(worker) == 'ready' and worker.expires > NOW
end

-- Slots are counted by state and numerics version, so a new version finds its count ready.
local function slots(state)
  return number('slots', (state or 'ready') .. '/' .. (NUMERICS or ''))
end

local function keep_worker(worker)
  local paused = worker.state == 'ready' and worker.deaths >= SUSPECT
  local counted = (paused and 'paused' or worker.state) .. '/' .. worker.numerics
  if counted ~= worker.counted then
    if worker.counted then add('slots', worker.counted, -worker.slots) end
    add('slots', counted, worker.slots)
    worker.counted = counted
  end
  keep('workers', worker.id, worker)
end

local function erase_worker(id)
  local worker = fetch('workers', id)
  if worker then add('slots', worker.counted, -worker.slots) end
  erase('workers', id)
  call('ZREM', K('worker_expiry'), id)
end

local function erase_all_workers()
  call('UNLINK', K('workers'), K('worker_expiry'), K('slots'))
end

-- A task ended on a worker: by its death if there is a reason, and else in good order.
local function note_outcome(id, reason)
  local worker = fetch('workers', id)
  if not worker or (not reason and worker.deaths == 0) then return end
  worker.deaths, worker.problem = reason and worker.deaths + 1 or 0, reason
  if not reason then worker.next_test = nil end
  keep_worker(worker)
end

local function idle_slots()
  return slots() - call('ZCARD', K('lease_expiry'))
end

-- In a large cluster each speaks less often, so that Redis hears no more in all.
local function report_seconds()
  return math.min(math.max(slots() / REPORTS, 0.25), 10)
end

local function heartbeat_seconds(worker)
  return math.min(call('HLEN', K('workers')) / HEARTBEATS, worker.lease / 4)
end
