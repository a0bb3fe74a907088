repo:
  namespace: spca
  api: v2.0
