# Both methods on the observers of the two shipped experiments: error, coverage and where they stop.
observers: {barten: 500, tursun: 1000}
seeds: 10
scoring: {intervals: true}
variants:
  nest:
  threshold: {method: threshold}
