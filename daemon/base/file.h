/* The daemon's own files. The scenario runner links a version that keeps them in memory. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The caller frees *ret. -ENOENT when there is no such file; other failures are explained in why. */
int file_read(const char *directory, const char *name, char **ret, char *why, size_t why_size);

/* Replaces the file so that a power cut at any point leaves the old content or the new. */
int file_replace(const char *directory, const char *name, const char *text);

/*
 * For files of lines that are appended to. The first reads the bytes as they are, but for the zeros that a
 * power cut can leave, which end a line. -EBADMSG for what is too large or no regular file.
 */
int file_read_lines(const char *directory, const char *name, char **ret);

/* Adds all of the lines or none, after ending a torn one. -ENOENT unless there is a file to add to. */
int file_append(const char *directory, const char *name, const char *lines);

bool file_exists(const char *directory, const char *name);

/* Makes an empty file that outlasts a power cut. It takes no data block, so a full disk usually allows it. */
int file_mark(const char *directory, const char *name);

/* Succeeds also when there is no such file. */
int file_remove(const char *directory, const char *name);

/* For the runtime directory, which no power cut leaves. They sync nothing, and so wait for no disk. */
int file_replace_unsynced(const char *directory, const char *name, const char *text);
int file_remove_unsynced(const char *directory, const char *name);

/* Renames the file to NAME.damaged, or NAME.damaged.2 and so on, and gives the new name. */
int file_set_aside(const char *directory, const char *name, char *new_name, size_t size);

/* Locks the directory for this process. Returns a descriptor, or -EWOULDBLOCK when another holds it. */
int file_lock_directory(const char *directory);
