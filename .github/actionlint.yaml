# A hosted runner that is newer than actionlint's own list.
self-hosted-runner:
  labels: [ubuntu-26.04]
