# Scrapes `wavesweep coordinator --http` on the same machine, or through a tunnel.
scrape_configs:
  - job_name: wavesweep
    static_configs:
      - targets: ["127.0.0.1:7341"]
    authorization:
      # A copy of the file in the coordinator's state folder, that only Prometheus can read.
      credentials_file: status.token
