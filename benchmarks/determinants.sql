-- Each span's determinants in DuckDB, and whether it has each interval exactly once.
-- It assumes what this portfolio allows: two spans a point, two known NT schedules, exact repeats.
-- Of the forms tried, this was the fastest: one integer key, a bit mask for NT, and whole
-- millionths summed as doubles, which is exact below 2^53.
SET preserve_insertion_order = false;
SET TimeZone = 'Europe/Bratislava';
SET VARIABLE start = TIMESTAMPTZ '$first_day';

CREATE MACRO millionths(value) AS floor(value * 1e6 + 0.5);
CREATE MACRO hashed(stamp) AS (hash(stamp) >> 24)::DOUBLE;
CREATE VIEW profiles AS FROM read_parquet('$data/profiles/**/*.parquet');

CREATE TABLE quarters AS
SELECT row_number() OVER (ORDER BY stamp) - 1 AS slot, stamp, stamp::DATE AS day,
       hour(stamp) NOT BETWEEN 6 AND 21 AS night, night OR isodow(stamp) > 5 AS weekend
FROM range(getvariable('start'), getvariable('start') + INTERVAL 1 MONTH, INTERVAL 15 MINUTE) t(stamp);

SET VARIABLE nt = (
    SELECT string_agg([false, night, weekend][schedule + 1]::INT, '' ORDER BY schedule, slot)::BIT
    FROM quarters, range(3) t(schedule)
);

CREATE TABLE spans AS
WITH days AS (
    SELECT day, min(slot) AS first, count(*) AS slots, sum(hashed(epoch_us(stamp))) AS stamps
    FROM quarters GROUP BY day
)
SELECT point_id, valid_from, nt_schedule, min(first) AS first, sum(slots) AS slots, sum(stamps) AS stamps
FROM read_csv('$data/contracts.csv') JOIN days ON day BETWEEN valid_from AND coalesce(valid_to, day)
GROUP BY ALL;

CREATE TABLE points AS
SELECT point_id, (row_number() OVER (ORDER BY point_id))::INT AS point, max(first)::INT AS change,
       (coalesce(list_position(['night', 'weekend'], any_value(nt_schedule)), 0)
           * (SELECT count(*) FROM quarters))::INT AS mask
FROM spans GROUP BY point_id ORDER BY point_id;

CREATE MACRO determinants_of(source) AS TABLE
WITH located AS (
    SELECT *, epoch_us(interval_start) AS stamp, millionths(active_kwh) AS active,
           ((stamp - epoch_us(getvariable('start'))) // 900000000)::SMALLINT AS slot
    FROM query_table(source) JOIN points USING (point_id)
), sums AS (
    SELECT point * 4 + (slot >= change)::INT * 2 + get_bit(getvariable('nt'), mask + slot) AS key,
           count(*) AS rows, sum(hashed(stamp)) AS stamps,
           min(least(active_kwh, inductive_kvarh, capacitive_kvarh)) AS lowest,
           max(greatest(active_kwh, inductive_kvarh, capacitive_kvarh)) AS highest,
           sum(active) AS active, count(active) AS active_rows, max(active * 4096 - slot) AS peak,
           sum(millionths(inductive_kvarh)) AS inductive, count(inductive_kvarh) AS inductive_rows,
           sum(millionths(capacitive_kvarh)) AS capacitive
    FROM located GROUP BY key
)
SELECT point_id, valid_from AS period_from, sum(rows) > any_value(slots) AS repeats,
       sum(active_rows) = any_value(slots) AND sum(sums.stamps) = any_value(spans.stamps)
           AND min(lowest) >= 0 AND max(highest) <= 1e6
           AND sum(inductive_rows) IN (0, sum(rows)) AS proven,
       sum(active)::BIGINT AS measured_kwh,
       coalesce(sum(active) FILTER (key % 2 = 1), 0)::BIGINT AS nt_kwh,
       (max(peak)::BIGINT + 4095) // 4096 * 4 AS peak_kw,
       -max(peak)::BIGINT & 4095 AS peak_slot,
       (max(peak) FILTER (key % 2 = 0)::BIGINT + 4095) // 4096 * 4 AS vt_peak_kw,
       sum(inductive)::BIGINT AS inductive_kvarh, sum(capacitive)::BIGINT AS capacitive_kvarh
FROM spans JOIN points USING (point_id) JOIN sums ON key // 2 = point * 2 + (first >= change)::INT
GROUP BY ALL;

CREATE TABLE first_pass AS FROM determinants_of(profiles);

-- A repeated interval counts once, so those points are read again. A list skips row groups.
SET VARIABLE repeating = (SELECT list(DISTINCT point_id) FROM first_pass WHERE repeats);
CREATE TABLE once AS
SELECT DISTINCT * FROM profiles WHERE point_id IN getvariable('repeating');

COPY (
    FROM first_pass ANTI JOIN once USING (point_id) UNION ALL FROM determinants_of(once)
) TO '$output';
