/* Most changes to the bytes of JSON only break its syntax, so half of them change one value instead. */
#include <jansson.h>

#include "fuzz.h"
#include "util/macros.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);

/* Next to a power of two, where sums and products overflow. */
static json_t *edge_number(unsigned *seed)
{
	json_int_t magnitude = (json_int_t)((UINT64_C(1) << rand_r(seed) % 64) - 1);

	return json_integer(rand_r(seed) % 2 ? magnitude : -magnitude - rand_r(seed) % 2);
}

static json_t *changed_text(const json_t *old)
{
	char text[512];
	size_t length = min64(json_string_length(old), sizeof(text));

	memcpy(text, json_string_value(old), length);
	return json_stringn(text, LLVMFuzzerMutate((uint8_t *)text, length, sizeof(text)));
}

/* Returns a new reference, or NULL to leave the value as it is. */
static json_t *replacement(json_t *old, unsigned *seed)
{
	if (rand_r(seed) % 16 == 0)
		return json_null();
	if (json_is_boolean(old))
		return json_boolean(json_is_false(old));
	if (json_is_string(old))
		return changed_text(old);
	return json_is_number(old) || json_is_null(old) ? edge_number(seed) : NULL;
}

static void change_a_value(json_t *parent, unsigned *seed)
{
	size_t count = json_object_size(parent) + json_array_size(parent);
	size_t index = count ? rand_r(seed) % count : 0;
	void *member = json_object_iter(parent);
	json_t *old, *changed;

	if (!count)
		return;
	for (size_t i = 0; member && i < index; i++)
		member = json_object_iter_next(parent, member);
	old = member ? json_object_iter_value(member) : json_array_get(parent, index);
	changed = replacement(old, seed);
	if (!changed)
		change_a_value(old, seed);
	else if (member)
		json_object_iter_set_new(parent, member, changed);
	else
		json_array_set_new(parent, index, changed);
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
	CLEANUP(json_decrefp) json_t *root = seed % 2 ? json_loadb((char *)data, size, 0, NULL) : NULL;
	size_t length;

	if (!root)
		return LLVMFuzzerMutate(data, size, max_size);
	for (int changes = 1 + rand_r(&seed) % 8; changes > 0; changes--)
		change_a_value(root, &seed);
	length = json_dumpb(root, (char *)data, max_size, JSON_COMPACT);
	return length <= max_size ? length : size;
}
