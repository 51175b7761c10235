def read_outputs(*a):
    raise NotImplementedError
