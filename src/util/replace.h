/* Writing a file so that a reader, or a power cut, finds either the old one or the new one whole. */
#pragma once

int write_all(int fd, const char *text);

/* Both close fd, and return 0 or a negative errno. */
int write_and_sync(int fd, const char *text);

/* Fills the file `temporary`, open as fd, and renames it to `name`. It is removed on failure. */
int replace_with(int fd, const char *text, int directory_fd, const char *temporary, const char *name);
