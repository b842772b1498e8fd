"""gen-adequacy's RTS-79: one year's generation trace less its load."""

import json
import time

from gen_adequacy import ieee_rts

YEARS = 3000

system = ieee_rts()
system.generation_trace()
start = time.perf_counter()
for _ in range(YEARS):
    margin_mw = system.generation_trace() - system.load_profile
print(json.dumps({"years_per_second": YEARS / (time.perf_counter() - start)}))
