from transforms.metering.placement import build_id_table

id_table = build_id_table  # RENAMED
