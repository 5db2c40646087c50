public_inc = include_directories('../include')
libsmbcharger_dep = declare_dependency(include_directories: public_inc)
