def read_rows(*a):
    raise NotImplementedError
