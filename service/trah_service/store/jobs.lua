-- What owners do. Another owner's job or batch is answered exactly like one that does not exist.

local function owned_job(p)
  local job = load(p.id)
  if job and job.owner == p.owner then return job end
end

local function owned_batch_size(p)
  local batch = redis.call('HMGET', 'trah:batch:' .. p.id, 'owner', 'size')
  if batch[1] == p.owner then return tonumber(batch[2]) end
end

local function record(id)
  local flat = redis.call('HGETALL', 'trah:job:' .. id)
  local state = redis.call('HMGET', 'trah:job:' .. id, 'status', 'queue')
  if state[1] == 'queued' and redis.call('ZCOUNT', 'trah:workers:' .. state[2], now + 1, '+inf') == 0 then
    table.insert(flat, 'unserved')
    table.insert(flat, '1')
  end
  return flat
end

local function cancel(job)
  despite_full()
  if is_active(job) then stop(job, 'cancelled', 'cancelled', 'The job was cancelled.') end
end

-- Whether p.n_queued more jobs may come in: {verdict} or {'repeated', id}.
function operations.admit(p)
  if p.idempotency then
    local earlier = redis.call('HMGET', p.idempotency, 'id', 'fingerprint')
    if earlier[1] then return {earlier[2] == p.fingerprint and 'repeated' or 'conflict', earlier[1]} end
  end
  if p.queue ~= 'default' and redis.call('HEXISTS', 'trah:queues', p.queue) == 0 then return {'unknown_queue'} end
  if redis.call('ZCARD', 'trah:owned:' .. p.owner .. ':queued') + p.n_queued > p.max_queued then return {'full'} end
  return {'accepted', p.id}
end

-- Four values an item: summary, input, and for a refused item its error and result.
function operations.submit(p)
  local verdict = operations.admit(p)
  if verdict[1] ~= 'accepted' then return verdict end
  operations.probe()
  local size = (#ARGV - 2) / 4
  local first = redis.call('INCRBY', 'trah:sequence', size) - size + 1
  redis.call('HSETNX', 'trah:queues', p.queue, 0)
  for index = 0, size - 1 do
    local summary, input, refusal, result = unpack(ARGV, 3 + 4 * index, 6 + 4 * index)
    local job = {id = p.id, owner = p.owner, queue = p.queue, priority = p.priority, sequence = first + index}
    if p.is_batch then
      job.id, job.batch, job.index = p.id .. '-' .. index, p.id, index
      update(job, 'batch', p.id, 'index', index)
    end
    create(job, summary, input, p.time_limit)
    if refusal == '' then
      set_status(job, 'queued')
    else
      update(job, 'error', refusal)
      redis.call('SET', 'trah:result:' .. job.id, result)
      set_status(job, 'failed')
    end
  end
  if p.is_batch then
    redis.call('HSET', 'trah:batch:' .. p.id, 'owner', p.owner, 'created', now, 'size', size, 'stored', size)
  end
  if p.idempotency then
    redis.call('HSET', p.idempotency, 'id', p.id, 'fingerprint', p.fingerprint)
    redis.call('HSET', (p.is_batch and 'trah:batch:' or 'trah:job:') .. p.id, 'idempotency', p.idempotency)
  end
  return verdict
end

function operations.job(p)
  return owned_job(p) and record(p.id)
end

function operations.iterations(p)
  return owned_job(p) and {record(p.id), redis.call('LRANGE', 'trah:iterations:' .. p.id, p.after, -1)}
end

function operations.cancel(p)
  local job = owned_job(p)
  if not job then return nil end
  cancel(job)
  return record(p.id)
end

function operations.delete(p)
  local job = owned_job(p)
  if not job then return nil end
  forget(job)
  return 1
end

local function owned(p)
  return 'trah:owned:' .. p.owner .. (p.status and ':' .. p.status or '')
end

-- Of the jobs p.ids, or else of the newest before a sequence number.
function operations.page(p)
  local records, counts = {}, {}
  for _, id in ipairs(p.ids or redis.call('ZREVRANGEBYSCORE', owned(p), p.before, '-inf', 'LIMIT', 0, p.limit)) do
    if redis.call('ZSCORE', owned(p), id) then table.insert(records, {id, record(id)}) end
  end
  for _, status in ipairs(STATUSES) do
    table.insert(counts, status)
    table.insert(counts, redis.call('ZCARD', 'trah:owned:' .. p.owner .. ':' .. status))
  end
  return {records, counts}
end

-- What a search looks through: id and summary of some jobs, and last the sequence number to go on from.
function operations.summaries(p)
  local found, last = {}, false
  for i, id in ipairs(redis.call('ZREVRANGEBYSCORE', owned(p), p.before, '-inf', 'LIMIT', 0, p.limit)) do
    local fields = redis.call('HMGET', 'trah:job:' .. id, 'summary', 'sequence')
    found[i], last = {id, fields[1]}, fields[2]
  end
  return {found, last}
end

function operations.batch(p)
  return owned_batch_size(p)
    and {redis.call('HGET', 'trah:batch:' .. p.id, 'created'), redis.call('GET', 'trah:batch-status:' .. p.id)}
end

local function for_each_item(p, action)
  local size = owned_batch_size(p)
  for index = 0, (size or 0) - 1 do
    local job = load(p.id .. '-' .. index)
    if job then action(job) end
  end
  return size
end

function operations.cancel_batch(p)
  return for_each_item(p, cancel) and operations.batch(p)
end

function operations.delete_batch(p)
  return for_each_item(p, forget)
end
