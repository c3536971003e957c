INSERT INTO verdict_time (up_to_s)
SELECT unnest(ARRAY[0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600, 'Infinity']::float8[]);
