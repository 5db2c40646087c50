upower_sources = files('devices.c', 'objects.c', 'output.c')
