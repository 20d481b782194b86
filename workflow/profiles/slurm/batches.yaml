cluster: true  # This machine's memory and cores do not limit the jobs.
batch_seconds: 600  # Queueing costs more than starting a local job, so batches are larger.
