"""A back end puts the model's parts on one device. `protocol.py` says what each must offer."""
