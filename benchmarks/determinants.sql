-- Sadzba's first pass, for DuckDB: each span's determinants, and whether it has each interval once.
-- It may assume what this portfolio allows: two spans a point at most, and two known NT schedules.
SET perfect_ht_threshold = 22;
SET preserve_insertion_order = false;
SET TimeZone = 'Europe/Bratislava';

CREATE TABLE quarters AS
SELECT row_number() OVER (ORDER BY stamp) - 1 AS slot, stamp, stamp::DATE AS day,
       hour(stamp) NOT BETWEEN 6 AND 21 AS night, night OR isodow(stamp) > 5 AS weekend
FROM range(TIMESTAMPTZ '$first_day', TIMESTAMPTZ '$first_day' + INTERVAL 1 MONTH, INTERVAL 15 MINUTE) AS t(stamp);

CREATE TABLE days AS
SELECT day, min(slot) AS first, count(*) AS slots, sum(hash(epoch_us(stamp)) >> 16) AS stamps
FROM quarters GROUP BY day;

CREATE TABLE spans AS
SELECT point_id, valid_from, any_value(nt_schedule) AS nt_schedule,
       min(first) AS first, sum(slots) AS slots, sum(stamps) AS stamps
FROM read_csv('$data/contracts.csv') JOIN days ON day BETWEEN valid_from AND coalesce(valid_to, day)
GROUP BY ALL;

CREATE TABLE points AS
SELECT point_id, (row_number() OVER (ORDER BY point_id))::INT AS point, max(first)::INT AS change,
       CASE any_value(nt_schedule) WHEN 'night' THEN 1 WHEN 'weekend' THEN 2 ELSE 0 END::INT AS schedule
FROM spans GROUP BY point_id ORDER BY point_id;

SET VARIABLE nt = (SELECT list(night::INT + 2 * weekend::INT ORDER BY slot) FROM quarters);
SET VARIABLE start = epoch_us(TIMESTAMPTZ '$first_day');
CREATE MACRO millionths(value) AS (value * 1e6)::BIGINT;

CREATE TABLE sums AS
WITH located AS (
    SELECT *, epoch_us(interval_start) AS stamp, ((stamp - getvariable('start')) // 900000000)::INT AS slot,
           millionths(active_kwh) AS active,
           active_kwh BETWEEN 0 AND 1e6 AND inductive_kvarh BETWEEN 0 AND 1e6
               AND capacitive_kvarh BETWEEN 0 AND 1e6 AS sound
    FROM read_parquet('$data/profiles/**/*.parquet') JOIN points USING (point_id)
)
SELECT point * 4 + (slot >= change)::INT * 2 + (getvariable('nt')[slot + 1] & schedule > 0)::INT AS key,
       count(*) AS rows, sum((hash(stamp) >> 16)::BIGINT * sound::INT) AS stamps, sum(active) AS active,
       max(active * 4096 - slot) AS peak,
       sum(millionths(inductive_kvarh)) AS inductive, count(inductive_kvarh) AS inductive_rows,
       sum(millionths(capacitive_kvarh)) AS capacitive, count(capacitive_kvarh) AS capacitive_rows
FROM located GROUP BY key;

COPY (
    SELECT point_id, valid_from AS period_from,
           sum(rows) = any_value(slots) AND sum(sums.stamps) = any_value(spans.stamps)
               AND sum(inductive_rows) IN (0, sum(rows)) AS proven,
           sum(active)::BIGINT AS measured_kwh,
           coalesce(sum(active) FILTER (key % 2 = 1), 0)::BIGINT AS nt_kwh,
           (max(peak) + 4095) // 4096 * 4 AS peak_kw,
           -max(peak) & 4095 AS peak_slot,
           (max(peak) FILTER (key % 2 = 0) + 4095) // 4096 * 4 AS vt_peak_kw,
           sum(inductive)::BIGINT AS inductive_kvarh, sum(capacitive)::BIGINT AS capacitive_kvarh
    FROM spans JOIN points USING (point_id) JOIN sums ON key // 2 = point * 2 + (first >= change)::INT
    GROUP BY ALL
) TO '$output';
