# The job of docs/hospitals.md: who is dead or dependent six months after a stroke?
split_by: COUNTRY
label: OCCODE
positive: [1, 2]
negative: [3, 4]
# These two codes mean that the outcome is not known.
missing: [OCCODE=0, OCCODE=9]
drop_unlabelled: true
# Only what was known at randomisation.
columns: [AGE, SEX, RDELAY, RCONSC, RSLEEP, RATRIAL, RCT, RVISINF, RSBP, STYPE, RXASP,
          RDEF1, RDEF2, RDEF3, RDEF4, RDEF5, RDEF6, RDEF7, RDEF8]
standardize: true
method: auto
