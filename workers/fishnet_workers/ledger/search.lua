-- Finding jobs. Status, tag and sweep have indexes. All else is looked for in the text of the
-- records, since an index for each field of each spec would take more memory than the jobs do.

local SCANNED = 1000 -- records in one call, so that a long search keeps nobody waiting

local function may_match(text, a)
  for _, term in ipairs(a.terms or {}) do
    if not text:find(term, 1, true) then return false end
  end
  if a.since or a.before then
    local _, at = text:find('"created":', 1, true)
    local created = tonumber(text:match('^[^,}]+', at + 1))
    if created < (a.since or created) or created >= (a.before or math.huge) then return false end
  end
  if not a.name then return true end
  local at = text:find('"name":"', 1, true)
  -- A name has up to 200 characters, and JSON writes each in at most six bytes.
  return at and text:sub(at, at + 1210):lower():find(a.written_name, 1, true)
end

local function matching(id, indexes, a)
  for i = 2, #indexes do
    if not call('ZSCORE', indexes[i], id) then return end
  end
  local text = call('HGET', K('jobs'), id)
  if not (text and may_match(text, a)) then return end
  local job = cjson.decode(text)
  if a.name and not job.name:lower():find(a.name:lower(), 1, true) then return end
  if a.folded and job.sweep then
    if a.folded[job.sweep] then return end
    a.folded[job.sweep] = true
  end
  return job
end

-- Walks the smallest index that the facets name, from the newest job below `cursor`. It answers
-- `more` if a further job matches, and `resume` if it has stopped before it could tell.
function operations.list(a)
  local indexes, jobs = {}, {}
  for i, facet in ipairs(a.facets) do indexes[i] = K('index', a.owner or '*', facet) end
  table.sort(indexes, function(x, y) return call('ZCARD', x) < call('ZCARD', y) end)
  a.written_name = a.name and cjson.encode(a.name):sub(2, -2):lower()
  local ids = call('ZRANGE', indexes[1], a.cursor and '(' .. a.cursor or '+inf', '-inf',
    'BYSCORE', 'REV', 'LIMIT', 0, SCANNED)
  for _, id in ipairs(ids) do
    local job = (not a.prefix or id:sub(1, #a.prefix) == a.prefix) and matching(id, indexes, a)
    if job then
      if #jobs == a.limit then return { jobs = jobs, more = true } end
      job.spec, job.terms = nil, nil
      jobs[#jobs + 1] = view(job)
    end
  end
  return { jobs = jobs, resume = #ids == SCANNED and call('ZSCORE', indexes[1], ids[#ids]) or nil }
end
