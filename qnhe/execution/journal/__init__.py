"""Run folders: the request, the jobs and the counts of a run, so that it can be continued."""
