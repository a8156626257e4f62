global:
  scrape_interval: 1s

scrape_configs:
  - job_name: ncpemu
    # For servers with a token:
    # authorization: {credentials_file: /run/secrets/ncpemu-token}
    static_configs:
      - targets: ["ncpemu-a:5624", "ncpemu-b:5624"]
