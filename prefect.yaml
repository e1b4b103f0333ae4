# Deploys Sadzba's flows to the process work pool `sadzba`. Install Sadzba where its workers run.
#
#   export SADZBA_DATA=/srv/sadzba/data SADZBA_LEDGER=/srv/sadzba/ledger
#   export SADZBA_PUBLISH_TO=s3://lake/billing SADZBA_INVOICES=/srv/sadzba/invoices   # optional
#   prefect deploy --all
#
# Give absolute paths: a worker runs each flow in a temporary folder, and deletes it afterwards.
name: sadzba
# The workers import the installed package, so there is no code to fetch.
pull: []

definitions:
  shared: &shared
    name: sadzba
    work_pool:
      name: sadzba
    concurrency_limit: 1
  folders: &folders
    data: "{{ $SADZBA_DATA }}"
    ledger: "{{ $SADZBA_LEDGER }}"

deployments:
  - <<: *shared
    entrypoint: flows.monthly.close
    parameters:
      <<: *folders
      publish_to: "{{ $SADZBA_PUBLISH_TO }}"
    schedules:
      - cron: "0 6 * * *"
        timezone: Europe/Bratislava
  - <<: *shared
    entrypoint: flows.settlement.settle
    parameters: *folders
  - <<: *shared
    entrypoint: flows.settlement.backfill
    parameters: *folders
  - <<: *shared
    entrypoint: flows.ingestion.ingest
    parameters:
      data: "{{ $SADZBA_DATA }}"
  - <<: *shared
    entrypoint: flows.publishing.publish
    parameters:
      ledger: "{{ $SADZBA_LEDGER }}"
      to: "{{ $SADZBA_PUBLISH_TO }}"
  - <<: *shared
    entrypoint: flows.invoicing.issue
    parameters:
      <<: *folders
      output: "{{ $SADZBA_INVOICES }}"
