/* shaderbuild_pack.h: reads the files that `shaderbuild pack` writes.
 *
 * C99 or C++, with nothing to define or link. It allocates nothing, opens no file and has no global state.
 * The pack's bytes may have any alignment, and must stay in place, unchanged, while they are in use.
 * An opened pack may be read from many threads at once.
 *
 *     shaderbuild_choice select[] = {{"SHADOWS", "true"}, {"MAX_LIGHTS", "4"}};
 *     shaderbuild_pack pack;
 *     shaderbuild_variant variant;
 *     shaderbuild_status status = shaderbuild_pack_open(&pack, bytes, size);
 *     if (!status) status = shaderbuild_pack_find(&pack, "forward", select, 2, &variant);
 *     if (!status) {
 *         size_t code_size = shaderbuild_variant_size(&variant, SHADERBUILD_SPIRV);
 *         uint32_t *code = malloc(code_size);
 *         status = shaderbuild_variant_read(&variant, SHADERBUILD_SPIRV, code, code_size);
 *     }
 *     if (status) fprintf(stderr, "%s\n", shaderbuild_status_text(status));
 *
 * Names that end in an underscore, and the members of a pack and of a variant, are private.
 */
#ifndef SHADERBUILD_PACK_H
#define SHADERBUILD_PACK_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The newest format that this header reads. */
#define SHADERBUILD_PACK_VERSION 1

typedef enum shaderbuild_status {
    SHADERBUILD_OK = 0,
    SHADERBUILD_NOT_A_PACK = 1,
    SHADERBUILD_TRUNCATED = 2,
    SHADERBUILD_DAMAGED = 3,
    SHADERBUILD_TOO_NEW = 4,
    SHADERBUILD_NO_SUCH_PIPELINE = 5,
    SHADERBUILD_NO_SUCH_AXIS = 6,
    SHADERBUILD_NO_SUCH_VALUE = 7,
    SHADERBUILD_EXCLUDED = 8,
    SHADERBUILD_NO_SUCH_PART = 9,
    SHADERBUILD_BUFFER_TOO_SMALL = 10
} shaderbuild_status;

/* What a variant holds. Text is UTF-8, with no NUL after it. SPIR-V is little-endian, as in a .spv file. */
typedef enum shaderbuild_part {
    SHADERBUILD_NAME = 0,
    SHADERBUILD_WGSL = 1,
    SHADERBUILD_SPIRV = 2,
    SHADERBUILD_REFLECTION = 3
} shaderbuild_part;

/* A value on one axis, as text: "true", "16", "0.5", "package::materials::Ggx". */
typedef struct shaderbuild_choice {
    const char *axis;
    const char *value;
} shaderbuild_choice;

typedef struct shaderbuild_pack {
    const unsigned char *directory_, *records_, *data_;
    uint32_t data_size_;
    uint32_t crc_[4][256];
} shaderbuild_pack;

/* Points into its pack, which must outlive it. */
typedef struct shaderbuild_variant {
    const shaderbuild_pack *pack_;
    const unsigned char *record_;
} shaderbuild_variant;

/* Checks the header and the list of pipelines. Bytes after the pack's end are ignored. */
static inline shaderbuild_status shaderbuild_pack_open(shaderbuild_pack *pack, const void *bytes, size_t size);

/* Finds a variant. The choices may come in any order, and an axis left out takes its first value. */
static inline shaderbuild_status shaderbuild_pack_find(const shaderbuild_pack *pack, const char *pipeline,
                                                       const shaderbuild_choice *choices, size_t choice_count,
                                                       shaderbuild_variant *variant);

/* The size of a part in bytes, or 0 if the variant lacks it. */
static inline size_t shaderbuild_variant_size(const shaderbuild_variant *variant, shaderbuild_part part);

/* Assembles a part in `buffer` and verifies its checksum. After an error the buffer holds nothing of use. */
static inline shaderbuild_status shaderbuild_variant_read(const shaderbuild_variant *variant, shaderbuild_part part,
                                                          void *buffer, size_t capacity);

/* Listings. Each string lies inside the pack. An index past the end, or an unknown name, gives NULL. */
static inline size_t shaderbuild_pack_pipeline_count(const shaderbuild_pack *pack);
static inline const char *shaderbuild_pack_pipeline_name(const shaderbuild_pack *pack, size_t index);
static inline const char *shaderbuild_pack_axis_name(const shaderbuild_pack *pack, const char *pipeline, size_t index);
static inline const char *shaderbuild_pack_axis_value(const shaderbuild_pack *pack, const char *pipeline,
                                                      const char *axis, size_t index);

/* A sentence for a person. */
static inline const char *shaderbuild_status_text(shaderbuild_status status);

/* ---- Implementation. docs/pack-format.md describes the bytes. ---- */

#define SHADERBUILD_HEADER_SIZE_ 32u
#define SHADERBUILD_RECORD_SIZE_ 72u

static inline uint32_t shaderbuild_u32_(const unsigned char *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline void shaderbuild_fill_crc_(shaderbuild_pack *pack) {
    uint32_t byte, step;
    for (byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (step = 0; step < 8; step++) crc = crc >> 1 ^ (crc & 1u ? 0xEDB88320u : 0u);
        pack->crc_[0][byte] = crc;
    }
    for (step = 1; step < 4; step++) {
        for (byte = 0; byte < 256; byte++) {
            uint32_t crc = pack->crc_[step - 1][byte];
            pack->crc_[step][byte] = crc >> 8 ^ pack->crc_[0][crc & 255u];
        }
    }
}

/* zlib's CRC-32, four bytes at a time. */
static inline uint32_t shaderbuild_crc_(const shaderbuild_pack *pack, uint32_t crc, const unsigned char *at,
                                        size_t size) {
    crc = ~crc;
    for (; size >= 4; size -= 4, at += 4) {
        crc ^= shaderbuild_u32_(at);
        crc = pack->crc_[3][crc & 255u] ^ pack->crc_[2][crc >> 8 & 255u] ^ pack->crc_[1][crc >> 16 & 255u] ^
              pack->crc_[0][crc >> 24];
    }
    for (; size; size--, at++) crc = crc >> 8 ^ pack->crc_[0][(crc ^ *at) & 255u];
    return ~crc;
}

/* Reads never pass `end`. One that would sets `failed`, and gives zero or an empty string. */
typedef struct shaderbuild_cursor_ {
    const unsigned char *at, *end;
    int failed;
} shaderbuild_cursor_;

static inline shaderbuild_cursor_ shaderbuild_span_(const unsigned char *at, const unsigned char *end) {
    shaderbuild_cursor_ cursor;
    cursor.at = at;
    cursor.end = end;
    cursor.failed = 0;
    return cursor;
}

static inline uint32_t shaderbuild_take_u32_(shaderbuild_cursor_ *cursor) {
    if (cursor->end - cursor->at < 4) {
        cursor->failed = 1;
        return 0;
    }
    cursor->at += 4;
    return shaderbuild_u32_(cursor->at - 4);
}

static inline uint32_t shaderbuild_take_varint_(shaderbuild_cursor_ *cursor) {
    uint32_t value = 0, shift;
    for (shift = 0; cursor->at != cursor->end; shift += 7) {
        uint32_t byte = *cursor->at++;
        if (shift == 28 && byte > 15) break;
        value |= (byte & 127u) << shift;
        if (byte < 128) return value;
    }
    cursor->failed = 1;
    return 0;
}

static inline const char *shaderbuild_take_string_(shaderbuild_cursor_ *cursor) {
    const unsigned char *start = cursor->at;
    while (cursor->at != cursor->end) {
        if (!*cursor->at++) return (const char *)start;
    }
    cursor->failed = 1;
    return "";
}

/* A value's text, without the letter that gives its type. */
static inline const char *shaderbuild_take_value_(shaderbuild_cursor_ *cursor) {
    const char *text = shaderbuild_take_string_(cursor);
    if (*text) return text + 1;
    cursor->failed = 1;
    return text;
}

typedef struct shaderbuild_axis_ {
    const char *name;
    uint32_t value_count;
    shaderbuild_cursor_ values;
} shaderbuild_axis_;

static inline shaderbuild_axis_ shaderbuild_take_axis_(shaderbuild_cursor_ *cursor) {
    shaderbuild_axis_ axis;
    uint32_t index;
    axis.name = shaderbuild_take_string_(cursor);
    axis.value_count = shaderbuild_take_u32_(cursor);
    axis.values = *cursor;
    if (!axis.value_count) cursor->failed = 1;
    for (index = 0; index < axis.value_count && !cursor->failed; index++) shaderbuild_take_value_(cursor);
    return axis;
}

typedef struct shaderbuild_pipeline_ {
    const char *name;
    uint32_t first_record, record_count, axis_count;
    shaderbuild_cursor_ axes;
} shaderbuild_pipeline_;

static inline shaderbuild_pipeline_ shaderbuild_take_pipeline_(shaderbuild_cursor_ *cursor) {
    shaderbuild_pipeline_ pipeline;
    uint32_t index;
    pipeline.name = shaderbuild_take_string_(cursor);
    pipeline.first_record = shaderbuild_take_u32_(cursor);
    pipeline.record_count = shaderbuild_take_u32_(cursor);
    pipeline.axis_count = shaderbuild_take_u32_(cursor);
    pipeline.axes = *cursor;
    for (index = 0; index < pipeline.axis_count && !cursor->failed; index++) shaderbuild_take_axis_(cursor);
    return pipeline;
}

static inline int shaderbuild_find_pipeline_(const shaderbuild_pack *pack, const char *name,
                                             shaderbuild_pipeline_ *pipeline) {
    shaderbuild_cursor_ cursor = shaderbuild_span_(pack->directory_, pack->records_);
    while (name && cursor.at != cursor.end && !cursor.failed) {
        *pipeline = shaderbuild_take_pipeline_(&cursor);
        if (!strcmp(pipeline->name, name)) return 1;
    }
    return 0;
}

static inline int shaderbuild_find_axis_(shaderbuild_pipeline_ pipeline, const char *name, shaderbuild_axis_ *axis) {
    uint32_t index;
    for (index = 0; name && index < pipeline.axis_count; index++) {
        *axis = shaderbuild_take_axis_(&pipeline.axes);
        if (!strcmp(axis->name, name)) return 1;
    }
    return 0;
}

/* The position of a value on its axis, or the number of values if it is not there. */
static inline uint32_t shaderbuild_find_value_(shaderbuild_axis_ axis, const char *value) {
    uint32_t index;
    for (index = 0; index < axis.value_count; index++) {
        if (value && !strcmp(shaderbuild_take_value_(&axis.values), value)) break;
    }
    return index;
}

static inline shaderbuild_status shaderbuild_pack_open(shaderbuild_pack *pack, const void *bytes, size_t size) {
    static const unsigned char magic[8] = {0x89, 0x53, 0x42, 0x50, 0x4B, 0x0D, 0x0A, 0x1A};
    const unsigned char *header = (const unsigned char *)bytes, *directory;
    uint32_t total, directory_size, record_count;
    uint64_t data_offset;
    shaderbuild_cursor_ cursor;

    /* Until all is checked, the pack has no pipelines. */
    pack->directory_ = pack->records_ = pack->data_ = NULL;
    pack->data_size_ = 0;
    shaderbuild_fill_crc_(pack);

    if (!header || !size) return SHADERBUILD_TRUNCATED;
    if (memcmp(header, magic, size < 8 ? size : 8)) return SHADERBUILD_NOT_A_PACK;
    if (size < SHADERBUILD_HEADER_SIZE_) return SHADERBUILD_TRUNCATED;
    if (shaderbuild_u32_(header + 8) > SHADERBUILD_PACK_VERSION) return SHADERBUILD_TOO_NEW;
    if (!shaderbuild_u32_(header + 8) || shaderbuild_crc_(pack, 0, header, 28) != shaderbuild_u32_(header + 28))
        return SHADERBUILD_DAMAGED;
    total = shaderbuild_u32_(header + 12);
    directory_size = shaderbuild_u32_(header + 16);
    record_count = shaderbuild_u32_(header + 20);
    if (size < total) return SHADERBUILD_TRUNCATED;
    data_offset =
        SHADERBUILD_HEADER_SIZE_ + (uint64_t)directory_size + (uint64_t)record_count * SHADERBUILD_RECORD_SIZE_;
    if (data_offset > total) return SHADERBUILD_DAMAGED;

    directory = header + SHADERBUILD_HEADER_SIZE_;
    if (shaderbuild_crc_(pack, 0, directory, directory_size) != shaderbuild_u32_(header + 24))
        return SHADERBUILD_DAMAGED;
    cursor = shaderbuild_span_(directory, directory + directory_size);
    while (cursor.at != cursor.end) {
        shaderbuild_pipeline_ pipeline = shaderbuild_take_pipeline_(&cursor);
        if (cursor.failed || (uint64_t)pipeline.first_record + pipeline.record_count > record_count)
            return SHADERBUILD_DAMAGED;
    }

    pack->directory_ = directory;
    pack->records_ = directory + directory_size;
    pack->data_ = header + (size_t)data_offset;
    pack->data_size_ = total - (uint32_t)data_offset;
    return SHADERBUILD_OK;
}

/* Numbers a combination of values, the first axis being the most significant digit. */
static inline shaderbuild_status shaderbuild_combination_(shaderbuild_pipeline_ pipeline,
                                                          const shaderbuild_choice *choices, size_t choice_count,
                                                          uint32_t *combination) {
    shaderbuild_axis_ axis;
    uint64_t number = 0;
    uint32_t index;
    size_t choice;
    for (choice = 0; choice < choice_count; choice++) {
        if (!shaderbuild_find_axis_(pipeline, choices[choice].axis, &axis)) return SHADERBUILD_NO_SUCH_AXIS;
    }
    for (index = 0; index < pipeline.axis_count; index++) {
        uint32_t digit = 0;
        axis = shaderbuild_take_axis_(&pipeline.axes);
        for (choice = 0; choice < choice_count; choice++) {
            if (strcmp(choices[choice].axis, axis.name)) continue;
            digit = shaderbuild_find_value_(axis, choices[choice].value);
            if (digit == axis.value_count) return SHADERBUILD_NO_SUCH_VALUE;
        }
        number = number * axis.value_count + digit;
        if (number >> 32) return SHADERBUILD_DAMAGED;
    }
    *combination = (uint32_t)number;
    return SHADERBUILD_OK;
}

static inline shaderbuild_status shaderbuild_pack_find(const shaderbuild_pack *pack, const char *pipeline,
                                                       const shaderbuild_choice *choices, size_t choice_count,
                                                       shaderbuild_variant *variant) {
    shaderbuild_pipeline_ found;
    shaderbuild_status status;
    uint32_t combination = 0, low, high;
    variant->pack_ = pack;
    variant->record_ = NULL;
    if (!shaderbuild_find_pipeline_(pack, pipeline, &found)) return SHADERBUILD_NO_SUCH_PIPELINE;
    status = shaderbuild_combination_(found, choices, choice_count, &combination);
    if (status) return status;
    for (low = found.first_record, high = low + found.record_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        const unsigned char *record = pack->records_ + (size_t)middle * SHADERBUILD_RECORD_SIZE_;
        if (shaderbuild_crc_(pack, 0, record, 68) != shaderbuild_u32_(record + 68)) return SHADERBUILD_DAMAGED;
        if (shaderbuild_u32_(record) == combination) {
            variant->record_ = record;
            return SHADERBUILD_OK;
        }
        if (shaderbuild_u32_(record) < combination) low = middle + 1;
        else high = middle;
    }
    return SHADERBUILD_EXCLUDED;
}

/* A part's recipe offset, recipe size, size and checksum; NULL if the variant lacks it. */
static inline const unsigned char *shaderbuild_entry_(const shaderbuild_variant *variant, shaderbuild_part part) {
    const unsigned char *entry;
    if (!variant->record_ || (size_t)part > 3) return NULL;
    entry = variant->record_ + 4 + 16 * (size_t)part;
    return shaderbuild_u32_(entry + 4) ? entry : NULL;
}

static inline size_t shaderbuild_variant_size(const shaderbuild_variant *variant, shaderbuild_part part) {
    const unsigned char *entry = shaderbuild_entry_(variant, part);
    return entry ? shaderbuild_u32_(entry + 8) : 0;
}

static inline shaderbuild_status shaderbuild_variant_read(const shaderbuild_variant *variant, shaderbuild_part part,
                                                          void *buffer, size_t capacity) {
    const shaderbuild_pack *pack = variant->pack_;
    const unsigned char *entry = shaderbuild_entry_(variant, part), *recipe;
    unsigned char *out = (unsigned char *)buffer;
    uint32_t recipe_offset, recipe_size, size, pieces, filled = 0;
    shaderbuild_cursor_ cursor;
    if (!entry) return SHADERBUILD_NO_SUCH_PART;
    recipe_offset = shaderbuild_u32_(entry);
    recipe_size = shaderbuild_u32_(entry + 4);
    size = shaderbuild_u32_(entry + 8);
    if ((out ? capacity : 0) < size) return SHADERBUILD_BUFFER_TOO_SMALL;
    if ((uint64_t)recipe_offset + recipe_size > pack->data_size_) return SHADERBUILD_DAMAGED;

    recipe = pack->data_ + recipe_offset;
    cursor = shaderbuild_span_(recipe, recipe + recipe_size);
    for (pieces = shaderbuild_take_varint_(&cursor); pieces; pieces--) {
        uint32_t offset = shaderbuild_take_varint_(&cursor);
        uint32_t length = shaderbuild_take_varint_(&cursor);
        if (cursor.failed || !length || length > size - filled || (uint64_t)offset + length > pack->data_size_)
            return SHADERBUILD_DAMAGED;
        memcpy(out + filled, pack->data_ + offset, length);
        filled += length;
    }
    if (cursor.failed || cursor.at != cursor.end || filled != size) return SHADERBUILD_DAMAGED;
    if (shaderbuild_crc_(pack, shaderbuild_crc_(pack, 0, recipe, recipe_size), out, size) !=
        shaderbuild_u32_(entry + 12))
        return SHADERBUILD_DAMAGED;
    return SHADERBUILD_OK;
}

static inline size_t shaderbuild_pack_pipeline_count(const shaderbuild_pack *pack) {
    shaderbuild_cursor_ cursor = shaderbuild_span_(pack->directory_, pack->records_);
    size_t count = 0;
    for (; cursor.at != cursor.end && !cursor.failed; count++) shaderbuild_take_pipeline_(&cursor);
    return count;
}

static inline const char *shaderbuild_pack_pipeline_name(const shaderbuild_pack *pack, size_t index) {
    shaderbuild_cursor_ cursor = shaderbuild_span_(pack->directory_, pack->records_);
    while (cursor.at != cursor.end && !cursor.failed) {
        const char *name = shaderbuild_take_pipeline_(&cursor).name;
        if (!index--) return name;
    }
    return NULL;
}

static inline const char *shaderbuild_pack_axis_name(const shaderbuild_pack *pack, const char *pipeline, size_t index) {
    shaderbuild_pipeline_ found;
    if (!shaderbuild_find_pipeline_(pack, pipeline, &found) || index >= found.axis_count) return NULL;
    for (; index; index--) shaderbuild_take_axis_(&found.axes);
    return shaderbuild_take_axis_(&found.axes).name;
}

static inline const char *shaderbuild_pack_axis_value(const shaderbuild_pack *pack, const char *pipeline,
                                                      const char *axis, size_t index) {
    shaderbuild_pipeline_ found;
    shaderbuild_axis_ along;
    if (!shaderbuild_find_pipeline_(pack, pipeline, &found) || !shaderbuild_find_axis_(found, axis, &along) ||
        index >= along.value_count)
        return NULL;
    for (; index; index--) shaderbuild_take_value_(&along.values);
    return shaderbuild_take_value_(&along.values);
}

static inline const char *shaderbuild_status_text(shaderbuild_status status) {
    switch (status) {
    case SHADERBUILD_OK: return "no error";
    case SHADERBUILD_NOT_A_PACK: return "these bytes are not a shader pack";
    case SHADERBUILD_TRUNCATED: return "the shader pack is truncated";
    case SHADERBUILD_DAMAGED: return "the shader pack is damaged";
    case SHADERBUILD_TOO_NEW: return "the shader pack has a newer format version than this shaderbuild_pack.h reads";
    case SHADERBUILD_NO_SUCH_PIPELINE: return "the shader pack has no such pipeline";
    case SHADERBUILD_NO_SUCH_AXIS: return "the pipeline has no such axis";
    case SHADERBUILD_NO_SUCH_VALUE: return "the axis has no such value";
    case SHADERBUILD_EXCLUDED: return "the manifest excludes this combination of values";
    case SHADERBUILD_NO_SUCH_PART: return "the variant was packed without this target";
    case SHADERBUILD_BUFFER_TOO_SMALL: return "the buffer is too small";
    }
    return "unknown status";
}

#endif
