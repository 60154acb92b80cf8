"""The job store: records, queues and leases in a Redis-protocol server. `layout.lua` describes the format."""
