# Applies to every run, beside any --profile.
rerun-incomplete: true
# The Snakefile takes a lock of its own, which a killed process cannot leave behind.
nolock: true
scheduler: greedy
show-failed-logs: true
