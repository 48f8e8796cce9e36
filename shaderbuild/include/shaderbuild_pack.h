/* shaderbuild_pack.h: reads the files that `shaderbuild pack` writes.
 *
 * C99 or C++, with nothing to define or link. It allocates nothing, opens no file and has no global state.
 * Measuring or reading SPIR-V takes about 21 kB of stack.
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
#include <stdlib.h>
#include <string.h>

/* The newest format that this header reads. */
#define SHADERBUILD_PACK_VERSION 2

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

/* A value on one axis, as text: "true", "16", "0.5", "package::materials::Ggx".
 * A number is found by its value, so "0x10" and "0.50" do as well. */
typedef struct shaderbuild_choice {
    const char *axis;
    const char *value;
} shaderbuild_choice;

typedef struct shaderbuild_pack {
    const unsigned char *directory_, *records_, *data_;
    uint32_t version_, record_count_, data_size_;
    uint32_t crc_[8][256];
} shaderbuild_pack;

/* Points into its pack, which must outlive it. */
typedef struct shaderbuild_variant {
    const shaderbuild_pack *pack_;
    const unsigned char *record_; /* Its record, or from version 2 on its pipeline's list of parts. */
    uint32_t record_size_;
    unsigned char bits_[512]; /* The position of its value on each axis. */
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

/* The same for any target, such as "hlsl" or a tool's. `entry` is NULL unless it has an output for each entry point. */
static inline size_t shaderbuild_variant_code_size(const shaderbuild_variant *variant, const char *target,
                                                   const char *entry);
static inline shaderbuild_status shaderbuild_variant_read_code(const shaderbuild_variant *variant, const char *target,
                                                               const char *entry, void *buffer, size_t capacity);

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
#define SHADERBUILD_TEST_SIZE_ 16u
#define SHADERBUILD_BITS_ 4096u
#define SHADERBUILD_ITEMS_ 65536u
#define SHADERBUILD_SECTIONS_ 16u
#define SHADERBUILD_READABLE_ 64u

static inline uint32_t shaderbuild_u16_(const unsigned char *at) { return (uint32_t)at[0] | (uint32_t)at[1] << 8; }

static inline uint32_t shaderbuild_u32_(const unsigned char *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline void shaderbuild_put_u32_(unsigned char *at, uint32_t value) {
    at[0] = (unsigned char)(value & 255u);
    at[1] = (unsigned char)(value >> 8 & 255u);
    at[2] = (unsigned char)(value >> 16 & 255u);
    at[3] = (unsigned char)(value >> 24);
}

static inline void shaderbuild_fill_crc_(shaderbuild_pack *pack) {
    uint32_t byte, step;
    for (byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (step = 0; step < 8; step++) crc = crc >> 1 ^ (crc & 1u ? 0xEDB88320u : 0u);
        pack->crc_[0][byte] = crc;
    }
    for (step = 1; step < 8; step++) {
        for (byte = 0; byte < 256; byte++) {
            uint32_t crc = pack->crc_[step - 1][byte];
            pack->crc_[step][byte] = crc >> 8 ^ pack->crc_[0][crc & 255u];
        }
    }
}

/* zlib's CRC-32, eight bytes at a time. */
static inline uint32_t shaderbuild_crc_(const shaderbuild_pack *pack, uint32_t crc, const unsigned char *at,
                                        size_t size) {
    crc = ~crc;
    for (; size >= 8; size -= 8, at += 8) {
        crc ^= shaderbuild_u32_(at);
        crc = (pack->crc_[3][at[4]] ^ pack->crc_[2][at[5]] ^ pack->crc_[1][at[6]] ^ pack->crc_[0][at[7]]) ^
              (pack->crc_[7][crc & 255u] ^ pack->crc_[6][crc >> 8 & 255u]) ^
              (pack->crc_[5][crc >> 16 & 255u] ^ pack->crc_[4][crc >> 24]);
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

static inline int shaderbuild_has_more_(const shaderbuild_cursor_ *cursor) {
    return !cursor->failed && cursor->at != cursor->end;
}

/* Skips `size` bytes and gives them as a cursor of their own. */
static inline shaderbuild_cursor_ shaderbuild_take_(shaderbuild_cursor_ *cursor, uint64_t size) {
    shaderbuild_cursor_ taken = *cursor;
    if ((uint64_t)(cursor->end - cursor->at) < size) taken.failed = cursor->failed = 1;
    else cursor->at += (size_t)size;
    taken.end = cursor->at;
    return taken;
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
    uint32_t first_record, record_count; /* From version 2 on: the diagram of its variants, and its parts. */
    uint32_t axis_count;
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

/* ---- Numbers, as TOML, WGSL and printf spell them. ---- */

typedef struct shaderbuild_number_ {
    char kind; /* Its suffix, or '#' for an integer and '.' for a float without one. 0 if it is no number. */
    int negative, is_whole;
    uint64_t whole;
    double real; /* Without the sign. */
} shaderbuild_number_;

static inline unsigned shaderbuild_digit_(char letter) {
    if (letter >= '0' && letter <= '9') return (unsigned)(letter - '0');
    return (letter | 32) >= 'a' && (letter | 32) <= 'f' ? (unsigned)((letter | 32) - 'a' + 10) : 16u;
}

/* Gives the text after an exponent's digits, or NULL if it has none. */
static inline const char *shaderbuild_exponent_(const char *text, long *exponent) {
    int negative = *text == '-';
    if (*text == '-' || *text == '+') text++;
    if (shaderbuild_digit_(*text) > 9) return NULL;
    for (*exponent = 0; *text == '_' || shaderbuild_digit_(*text) < 10; text++) {
        if (*text != '_' && *exponent < 1000000) *exponent = *exponent * 10 + (*text - '0');
    }
    if (negative) *exponent = -*exponent;
    return text;
}

/* strtod is given digits and an exponent but no point, since that depends on the locale. */
static inline shaderbuild_number_ shaderbuild_parse_number_(const char *text) {
    shaderbuild_number_ none = {0, 0, 0, 0, 0.0}, number = {0, 0, 1, 0, 0.0};
    char digits[128] = "0x0";
    size_t length = 3;
    long shift = 0, exponent = 0, power;
    unsigned base = 10, digit;
    int has_digits = 0, has_point = 0, has_exponent;
    number.negative = *text == '-';
    if (*text == '-' || *text == '+') text++;
    if (*text == '0' && (text[1] | 32) == 'x') base = 16;
    if (*text == '0' && (text[1] | 32) == 'o') base = 8;
    if (*text == '0' && (text[1] | 32) == 'b') base = 2;
    if (base != 10) text += 2;
    for (;; text++) {
        if (*text == '.' && !has_point && base >= 10) has_point = 1;
        else if ((digit = shaderbuild_digit_(*text)) < base) {
            if (number.whole > (UINT64_MAX - digit) / base) number.is_whole = 0;
            number.whole = number.whole * base + digit;
            has_digits = 1;
            if (length == 112) shift += !has_point; /* Digits this far down are dropped. */
            else {
                if (digit || length > 3) digits[length++] = *text;
                shift -= has_point;
            }
        } else if (*text != '_' || !has_digits) break;
        if (labs(shift) > 1000000) return none;
    }
    has_exponent = base >= 10 && (*text | 32) == (base == 16 ? 'p' : 'e');
    if (has_exponent && (text = shaderbuild_exponent_(text + 1, &exponent)) == NULL) return none;
    number.kind = has_point || has_exponent ? '.' : '#';
    if (*text && strchr("iufh", *text)) number.kind = *text++;
    if (*text || !has_digits || (base < 10 && !number.is_whole)) return none;
    if (has_point || has_exponent) number.is_whole = 0;
    if (number.is_whole) {
        number.real = (double)number.whole;
        return number;
    }
    exponent += base == 16 ? 4 * shift : shift;
    digits[length++] = base == 16 ? 'p' : 'e';
    digits[length++] = exponent < 0 ? '-' : '+';
    for (power = 100000000; power; power /= 10) digits[length++] = (char)('0' + labs(exponent) / power % 10);
    number.real = strtod(base == 16 ? digits : digits + 2, NULL);
    return number;
}

/* 0 if two numbers differ. Else it is the greater, the more alike they are spelled. */
static inline int shaderbuild_likeness_(shaderbuild_number_ a, shaderbuild_number_ b) {
    if (!a.kind || !b.kind || a.real < b.real || a.real > b.real) return 0;
    if (a.negative != b.negative && a.real > 0) return 0;
    if (a.is_whole || b.is_whole) {
        if (!(a.is_whole && b.is_whole) && a.real >= 18446744073709551616.0) return 0;
        if ((a.is_whole ? a.whole : (uint64_t)a.real) != (b.is_whole ? b.whole : (uint64_t)b.real)) return 0;
    }
    return 1 + (a.negative == b.negative) + 2 * (a.kind == b.kind);
}

/* The position of a value on its axis, or the number of values if it is not there. */
static inline uint32_t shaderbuild_find_value_(shaderbuild_axis_ axis, const char *value) {
    shaderbuild_cursor_ values = axis.values;
    shaderbuild_number_ wanted;
    uint32_t index, found = axis.value_count;
    int best = 0;
    if (!value) return found;
    for (index = 0; index < axis.value_count; index++) {
        if (!strcmp(shaderbuild_take_value_(&values), value)) return index;
    }
    wanted = shaderbuild_parse_number_(value);
    for (index = 0; wanted.kind && index < axis.value_count; index++) {
        int likeness = shaderbuild_likeness_(wanted, shaderbuild_parse_number_(shaderbuild_take_value_(&axis.values)));
        if (likeness <= best) continue;
        best = likeness;
        found = index;
    }
    return found;
}

/* ---- Opening. ---- */

static inline shaderbuild_status shaderbuild_pack_open(shaderbuild_pack *pack, const void *bytes, size_t size) {
    static const unsigned char magic[8] = {0x89, 0x53, 0x42, 0x50, 0x4B, 0x0D, 0x0A, 0x1A};
    const unsigned char *header = (const unsigned char *)bytes, *directory;
    uint32_t version, total, directory_size, record_count;
    uint64_t data_offset;
    shaderbuild_cursor_ cursor;

    /* Until all is checked, the pack has no pipelines. */
    pack->directory_ = pack->records_ = pack->data_ = NULL;
    pack->version_ = pack->record_count_ = pack->data_size_ = 0;
    shaderbuild_fill_crc_(pack);

    if (!header || !size) return SHADERBUILD_TRUNCATED;
    if (memcmp(header, magic, size < 8 ? size : 8)) return SHADERBUILD_NOT_A_PACK;
    if (size < SHADERBUILD_HEADER_SIZE_) return SHADERBUILD_TRUNCATED;
    version = shaderbuild_u32_(header + 8);
    if (version > SHADERBUILD_PACK_VERSION) return SHADERBUILD_TOO_NEW;
    if (!version || shaderbuild_crc_(pack, 0, header, 28) != shaderbuild_u32_(header + 28)) return SHADERBUILD_DAMAGED;
    total = shaderbuild_u32_(header + 12);
    directory_size = shaderbuild_u32_(header + 16);
    record_count = shaderbuild_u32_(header + 20);
    if (size < total) return SHADERBUILD_TRUNCATED;
    data_offset = SHADERBUILD_HEADER_SIZE_ + (uint64_t)directory_size +
                  (uint64_t)record_count * (version == 1 ? SHADERBUILD_RECORD_SIZE_ : SHADERBUILD_TEST_SIZE_);
    if (data_offset > total) return SHADERBUILD_DAMAGED;

    directory = header + SHADERBUILD_HEADER_SIZE_;
    if (shaderbuild_crc_(pack, 0, directory, directory_size) != shaderbuild_u32_(header + 24))
        return SHADERBUILD_DAMAGED;
    cursor = shaderbuild_span_(directory, directory + directory_size);
    while (cursor.at != cursor.end) {
        shaderbuild_pipeline_ pipeline = shaderbuild_take_pipeline_(&cursor);
        if (cursor.failed || (version == 1 && (uint64_t)pipeline.first_record + pipeline.record_count > record_count))
            return SHADERBUILD_DAMAGED;
    }

    pack->version_ = version;
    pack->record_count_ = record_count;
    pack->directory_ = directory;
    pack->records_ = directory + directory_size;
    pack->data_ = header + (size_t)data_offset;
    pack->data_size_ = total - (uint32_t)data_offset;
    return SHADERBUILD_OK;
}

/* ---- Blocks and diagrams. ---- */

/* A block's bytes. Only one that was verified before may be taken on trust. */
static inline shaderbuild_cursor_ shaderbuild_block_(const shaderbuild_pack *pack, uint32_t reference, int trusted) {
    shaderbuild_cursor_ data = shaderbuild_span_(pack->data_, pack->data_ + pack->data_size_), block;
    uint32_t checksum, size;
    shaderbuild_take_(&data, reference - 1u);
    checksum = shaderbuild_take_u32_(&data);
    size = shaderbuild_take_u32_(&data);
    block = shaderbuild_take_(&data, size);
    if (!block.failed && !trusted && shaderbuild_crc_(pack, 0, block.at - 4, (size_t)size + 4) != checksum)
        block.failed = 1;
    return block;
}

static inline uint32_t shaderbuild_bit_(const shaderbuild_variant *variant, uint32_t bit) {
    return (uint32_t)variant->bits_[bit / 8] >> bit % 8 & 1u;
}

/* Where a diagram leads for a variant: to a block, or to 0. */
static inline uint32_t shaderbuild_decide_(const shaderbuild_variant *variant, uint32_t reference, int *failed) {
    const shaderbuild_pack *pack = variant->pack_;
    uint32_t previous = pack->record_count_;
    while (~reference < pack->record_count_) {
        const unsigned char *test = pack->records_ + (size_t)~reference * SHADERBUILD_TEST_SIZE_;
        if (~reference >= previous || shaderbuild_crc_(pack, 0, test, 12) != shaderbuild_u32_(test + 12) ||
            shaderbuild_u32_(test) >= SHADERBUILD_BITS_) {
            *failed = 1;
            return 0;
        }
        previous = ~reference;
        reference = shaderbuild_u32_(test + 4 + 4 * shaderbuild_bit_(variant, shaderbuild_u32_(test)));
    }
    return reference;
}

/* The block of the next slot that has one for this variant, or 0 after the last. */
static inline uint32_t shaderbuild_take_slot_(const shaderbuild_variant *variant, shaderbuild_cursor_ *slots) {
    uint32_t reference = 0;
    while (!reference && shaderbuild_has_more_(slots))
        reference = shaderbuild_decide_(variant, shaderbuild_take_u32_(slots), &slots->failed);
    return reference;
}

/* ---- Finding a variant. ---- */

/* Sets the variant's bits. Version 1 has a number instead, with the first axis as its most significant digit. */
static inline shaderbuild_status shaderbuild_choose_(shaderbuild_pipeline_ pipeline, const shaderbuild_choice *choices,
                                                     size_t choice_count, shaderbuild_variant *variant,
                                                     uint64_t *combination) {
    shaderbuild_axis_ axis;
    shaderbuild_status status = SHADERBUILD_OK;
    uint32_t index, bit = 0;
    size_t choice, known = 0;
    for (index = 0; index < pipeline.axis_count; index++) {
        uint32_t digit = 0, left;
        axis = shaderbuild_take_axis_(&pipeline.axes);
        for (choice = 0; choice < choice_count; choice++) {
            if (!choices[choice].axis || strcmp(choices[choice].axis, axis.name)) continue;
            known++;
            digit = shaderbuild_find_value_(axis, choices[choice].value);
            if (digit == axis.value_count) status = SHADERBUILD_NO_SUCH_VALUE;
        }
        if (!(*combination >> 32)) *combination = *combination * axis.value_count + digit;
        for (left = axis.value_count - 1; left; left >>= 1, digit >>= 1, bit++) {
            if (bit == SHADERBUILD_BITS_) return SHADERBUILD_DAMAGED;
            variant->bits_[bit / 8] = (unsigned char)(variant->bits_[bit / 8] | (digit & 1u) << bit % 8);
        }
    }
    return known < choice_count ? SHADERBUILD_NO_SUCH_AXIS : status;
}

static inline shaderbuild_status shaderbuild_find_record_(shaderbuild_pipeline_ pipeline, uint64_t combination,
                                                          shaderbuild_variant *variant) {
    const shaderbuild_pack *pack = variant->pack_;
    uint32_t low, high;
    if (combination >> 32) return SHADERBUILD_DAMAGED;
    for (low = pipeline.first_record, high = low + pipeline.record_count; low < high;) {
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

static inline shaderbuild_status shaderbuild_pack_find(const shaderbuild_pack *pack, const char *pipeline,
                                                       const shaderbuild_choice *choices, size_t choice_count,
                                                       shaderbuild_variant *variant) {
    shaderbuild_pipeline_ found;
    shaderbuild_cursor_ parts;
    shaderbuild_status status;
    uint64_t combination = 0;
    int failed = 0;
    variant->pack_ = pack;
    variant->record_ = NULL;
    variant->record_size_ = 0;
    memset(variant->bits_, 0, sizeof variant->bits_);
    if (!shaderbuild_find_pipeline_(pack, pipeline, &found)) return SHADERBUILD_NO_SUCH_PIPELINE;
    status = shaderbuild_choose_(found, choices, choice_count, variant, &combination);
    if (status) return status;
    if (pack->version_ == 1) return shaderbuild_find_record_(found, combination, variant);
    if (!shaderbuild_decide_(variant, found.first_record, &failed))
        return failed ? SHADERBUILD_DAMAGED : SHADERBUILD_EXCLUDED;
    parts = shaderbuild_block_(pack, found.record_count, 0);
    if (parts.failed) return SHADERBUILD_DAMAGED;
    variant->record_ = parts.at;
    variant->record_size_ = (uint32_t)(parts.end - parts.at);
    return SHADERBUILD_OK;
}

/* ---- Putting a part together. Each of these finds its size, also if it does not fit. ---- */

typedef struct shaderbuild_output_ {
    unsigned char *bytes;
    size_t capacity;
    uint64_t size;
} shaderbuild_output_;

/* Whether the recipe makes exactly `size` bytes. */
static inline int shaderbuild_copy_(const shaderbuild_pack *pack, shaderbuild_cursor_ recipe, unsigned char *out,
                                    uint32_t size) {
    uint32_t pieces, filled = 0;
    for (pieces = shaderbuild_take_varint_(&recipe); pieces; pieces--) {
        uint32_t offset = shaderbuild_take_varint_(&recipe);
        uint32_t length = shaderbuild_take_varint_(&recipe);
        if (recipe.failed || !length || length > size - filled) return 0;
        if ((uint64_t)offset + length > pack->data_size_) return 0;
        memcpy(out + filled, pack->data_ + offset, length);
        filled += length;
    }
    return !recipe.failed && recipe.at == recipe.end && filled == size;
}

static inline shaderbuild_status shaderbuild_make_entry_(const shaderbuild_pack *pack, const unsigned char *entry,
                                                         shaderbuild_output_ *out) {
    uint32_t offset = shaderbuild_u32_(entry), length = shaderbuild_u32_(entry + 4), size = shaderbuild_u32_(entry + 8);
    const unsigned char *recipe;
    if (!length) return SHADERBUILD_NO_SUCH_PART;
    out->size = size;
    if (size > out->capacity) return SHADERBUILD_BUFFER_TOO_SMALL;
    if ((uint64_t)offset + length > pack->data_size_) return SHADERBUILD_DAMAGED;
    recipe = pack->data_ + offset;
    if (!shaderbuild_copy_(pack, shaderbuild_span_(recipe, recipe + length), out->bytes, size) ||
        shaderbuild_crc_(pack, shaderbuild_crc_(pack, 0, recipe, length), out->bytes, size) !=
            shaderbuild_u32_(entry + 12))
        return SHADERBUILD_DAMAGED;
    return SHADERBUILD_OK;
}

static inline shaderbuild_status shaderbuild_make_text_(const shaderbuild_variant *variant, shaderbuild_cursor_ slots,
                                                        shaderbuild_output_ *out) {
    const shaderbuild_pack *pack = variant->pack_;
    uint32_t reference, is_open = 1;
    while ((reference = shaderbuild_take_slot_(variant, &slots)) != 0) {
        shaderbuild_cursor_ piece = shaderbuild_block_(pack, reference, 0);
        uint32_t size = shaderbuild_take_u32_(&piece);
        uint32_t checksum = shaderbuild_take_u32_(&piece);
        uint32_t joint = shaderbuild_take_varint_(&piece), lead_size = is_open ? 0 : joint / 2;
        shaderbuild_cursor_ lead = shaderbuild_take_(&piece, joint / 2);
        if (piece.failed) return SHADERBUILD_DAMAGED;
        if (lead_size && out->size + lead_size <= out->capacity)
            memcpy(out->bytes + (size_t)out->size, lead.at, lead_size);
        out->size += lead_size;
        is_open = joint % 2;
        if (size && out->size + size <= out->capacity) {
            unsigned char *at = out->bytes + (size_t)out->size;
            if (!shaderbuild_copy_(pack, piece, at, size) || shaderbuild_crc_(pack, 0, at, size) != checksum)
                return SHADERBUILD_DAMAGED;
        }
        out->size += size;
    }
    if (slots.failed || out->size >> 32) return SHADERBUILD_DAMAGED;
    return out->size > out->capacity ? SHADERBUILD_BUFFER_TOO_SMALL : SHADERBUILD_OK;
}

/* SPIR-V is linked in two passes. The first finds the items and the size of each section, and the second writes. */
typedef struct shaderbuild_link_ {
    shaderbuild_cursor_ literals;
    uint32_t first_local, first_item, width; /* Of codes. */
    uint32_t next_id;
    unsigned char *out; /* NULL in the first pass. */
    uint64_t size;
    uint64_t ends[SHADERBUILD_SECTIONS_], instructions[SHADERBUILD_SECTIONS_];
    uint32_t present[SHADERBUILD_ITEMS_ / 32], declared[SHADERBUILD_ITEMS_ / 32];
    uint16_t before[SHADERBUILD_ITEMS_ / 32]; /* How many items are present before each word of `present`. */
} shaderbuild_link_;

static inline uint32_t shaderbuild_ones_(uint32_t bits) {
    bits -= bits >> 1 & 0x55555555u;
    bits = (bits & 0x33333333u) + (bits >> 2 & 0x33333333u);
    return ((bits + (bits >> 4)) & 0x0F0F0F0Fu) * 0x01010101u >> 24;
}

static inline void shaderbuild_decode_(const shaderbuild_link_ *link, shaderbuild_cursor_ codes, unsigned char *out) {
    const unsigned char *literals = link->literals.at;
    const uint32_t first_local = link->first_local, first_item = link->first_item, width = link->width;
    const uint32_t to_id = link->next_id - first_local;
    for (; codes.at != codes.end; codes.at += width, out += 4) {
        uint32_t code = width == 2 ? shaderbuild_u16_(codes.at) : shaderbuild_u32_(codes.at), word = code + to_id;
        if (code < first_local) word = shaderbuild_u32_(literals + 4 * (size_t)code);
        else if (code >= first_item) {
            uint32_t item = (code - first_item) % SHADERBUILD_ITEMS_;
            word = link->before[item / 32] + shaderbuild_ones_(link->present[item / 32] << (31 - item % 32));
        }
        shaderbuild_put_u32_(out, word);
    }
}

static inline int shaderbuild_link_runs_(shaderbuild_link_ *link, shaderbuild_cursor_ runs) {
    while (shaderbuild_has_more_(&runs)) {
        uint32_t head = shaderbuild_take_varint_(&runs), count = shaderbuild_take_varint_(&runs), section = head / 2;
        shaderbuild_cursor_ codes = shaderbuild_take_(&runs, (uint64_t)count * link->width);
        uint64_t start;
        if (runs.failed || !count || section >= SHADERBUILD_SECTIONS_) return 0;
        start = link->ends[section];
        link->ends[section] += 4 * (uint64_t)count;
        if (!link->out) continue;
        if (link->ends[section] > link->size) return 0;
        shaderbuild_decode_(link, codes, link->out + (size_t)start);
        if (head % 2) {
            unsigned char *first;
            if (link->instructions[section] >= start) return 0;
            first = link->out + (size_t)link->instructions[section];
            shaderbuild_put_u32_(first, shaderbuild_u32_(first) + (count << 16));
        } else link->instructions[section] = start;
    }
    return !runs.failed;
}

static inline int shaderbuild_link_pass_(const shaderbuild_variant *variant, shaderbuild_cursor_ slots,
                                         shaderbuild_link_ *link) {
    const int trusted = link->out != NULL;
    uint32_t reference, *met = trusted ? link->declared : link->present;
    memset(met, 0, sizeof link->present);
    while ((reference = shaderbuild_take_slot_(variant, &slots)) != 0) {
        shaderbuild_cursor_ fragment = shaderbuild_block_(variant->pack_, reference, trusted);
        uint32_t own_ids = shaderbuild_take_u32_(&fragment), count = shaderbuild_take_u32_(&fragment);
        shaderbuild_cursor_ items = shaderbuild_take_(&fragment, 6 * (uint64_t)count);
        if (fragment.failed) return 0;
        for (; items.at != items.end; items.at += 6) {
            uint32_t item = shaderbuild_u16_(items.at), runs = shaderbuild_u32_(items.at + 2);
            if (met[item / 32] >> item % 32 & 1u) continue;
            met[item / 32] |= (uint32_t)1 << item % 32;
            if (runs && !shaderbuild_link_runs_(link, shaderbuild_block_(variant->pack_, runs, trusted))) return 0;
        }
        if (!shaderbuild_link_runs_(link, fragment)) return 0;
        link->next_id += own_ids;
    }
    return !slots.failed;
}

static inline shaderbuild_status shaderbuild_make_spirv_(const shaderbuild_variant *variant, shaderbuild_cursor_ slots,
                                                         shaderbuild_output_ *out) {
    shaderbuild_link_ link;
    uint32_t index, ids = 0;
    link.literals = shaderbuild_block_(variant->pack_, shaderbuild_take_u32_(&slots), 0);
    link.width = shaderbuild_take_u32_(&link.literals);
    link.first_item = shaderbuild_take_u32_(&link.literals);
    link.first_local = (uint32_t)(link.literals.end - link.literals.at) / 4;
    link.next_id = 0;
    link.out = NULL;
    link.size = 0;
    memset(link.ends, 0, sizeof link.ends);
    if (link.literals.failed || (link.width != 2 && link.width != 4) || !shaderbuild_link_pass_(variant, slots, &link))
        return SHADERBUILD_DAMAGED;
    for (index = 0; index < SHADERBUILD_SECTIONS_; index++) {
        uint64_t start = link.size;
        link.size += link.ends[index];
        link.ends[index] = start;
        link.instructions[index] = UINT64_MAX;
    }
    if (link.size < 20 || link.size >> 32) return SHADERBUILD_DAMAGED;
    out->size = link.size;
    if (out->size > out->capacity) return SHADERBUILD_BUFFER_TOO_SMALL;
    for (index = 0; index < SHADERBUILD_ITEMS_ / 32; index++) {
        link.before[index] = (uint16_t)ids;
        if (link.present[index]) ids += shaderbuild_ones_(link.present[index]);
    }
    link.next_id = ids + 1;
    link.out = out->bytes;
    if (!shaderbuild_link_pass_(variant, slots, &link)) return SHADERBUILD_DAMAGED;
    shaderbuild_put_u32_(out->bytes + 12, link.next_id);
    return SHADERBUILD_OK;
}

/* SHA-256, with which a variant's name ends. */
typedef struct shaderbuild_hash_ {
    uint32_t state[8], words[64];
    uint64_t size;
} shaderbuild_hash_;

static inline uint32_t shaderbuild_rotate_(uint32_t word, unsigned by) { return word >> by | word << (32 - by); }

static inline void shaderbuild_hash_byte_(shaderbuild_hash_ *hash, uint32_t byte) {
    static const uint32_t rounds[64] = {
        0x428A2F98, 0x71374491, 0xB5C0FBCF, 0xE9B5DBA5, 0x3956C25B, 0x59F111F1, 0x923F82A4, 0xAB1C5ED5,
        0xD807AA98, 0x12835B01, 0x243185BE, 0x550C7DC3, 0x72BE5D74, 0x80DEB1FE, 0x9BDC06A7, 0xC19BF174,
        0xE49B69C1, 0xEFBE4786, 0x0FC19DC6, 0x240CA1CC, 0x2DE92C6F, 0x4A7484AA, 0x5CB0A9DC, 0x76F988DA,
        0x983E5152, 0xA831C66D, 0xB00327C8, 0xBF597FC7, 0xC6E00BF3, 0xD5A79147, 0x06CA6351, 0x14292967,
        0x27B70A85, 0x2E1B2138, 0x4D2C6DFC, 0x53380D13, 0x650A7354, 0x766A0ABB, 0x81C2C92E, 0x92722C85,
        0xA2BFE8A1, 0xA81A664B, 0xC24B8B70, 0xC76C51A3, 0xD192E819, 0xD6990624, 0xF40E3585, 0x106AA070,
        0x19A4C116, 0x1E376C08, 0x2748774C, 0x34B0BCB5, 0x391C0CB3, 0x4ED8AA4A, 0x5B9CCA4F, 0x682E6FF3,
        0x748F82EE, 0x78A5636F, 0x84C87814, 0x8CC70208, 0x90BEFFFA, 0xA4506CEB, 0xBEF9A3F7, 0xC67178F2};
    uint32_t *w = hash->words, v[8], index = (uint32_t)(hash->size % 64 / 4);
    w[index] = w[index] << 8 | byte;
    if (++hash->size % 64) return;
    memcpy(v, hash->state, sizeof v);
    for (index = 0; index < 64; index++) {
        uint32_t sum, mix;
        if (index >= 16) {
            uint32_t far_back = w[index - 15], near_back = w[index - 2];
            w[index] = w[index - 16] + w[index - 7] +
                       (shaderbuild_rotate_(far_back, 7) ^ shaderbuild_rotate_(far_back, 18) ^ far_back >> 3) +
                       (shaderbuild_rotate_(near_back, 17) ^ shaderbuild_rotate_(near_back, 19) ^ near_back >> 10);
        }
        sum = v[7] + rounds[index] + w[index] + ((v[4] & v[5]) ^ (~v[4] & v[6])) +
              (shaderbuild_rotate_(v[4], 6) ^ shaderbuild_rotate_(v[4], 11) ^ shaderbuild_rotate_(v[4], 25));
        mix = ((v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2])) +
              (shaderbuild_rotate_(v[0], 2) ^ shaderbuild_rotate_(v[0], 13) ^ shaderbuild_rotate_(v[0], 22));
        memmove(v + 1, v, 7 * sizeof *v);
        v[4] += sum;
        v[0] = sum + mix;
    }
    for (index = 0; index < 8; index++) hash->state[index] += v[index];
}

static inline void shaderbuild_finish_hash_(shaderbuild_hash_ *hash) {
    uint64_t bits = hash->size * 8;
    int shift;
    shaderbuild_hash_byte_(hash, 128);
    while (hash->size % 64 != 56) shaderbuild_hash_byte_(hash, 0);
    for (shift = 56; shift >= 0; shift -= 8) shaderbuild_hash_byte_(hash, (uint32_t)(bits >> shift & 255u));
}

/* The two strings that an axis has for the variant's value. */
static inline void shaderbuild_take_spelling_(const shaderbuild_variant *variant, shaderbuild_cursor_ *axes,
                                              const char **word, const char **exact) {
    uint32_t bit = shaderbuild_take_u32_(axes), count = shaderbuild_take_u32_(axes), position = 0, index;
    *word = *exact = "";
    for (index = 0; index < 32 && (count - 1) >> index; index++)
        position |= shaderbuild_bit_(variant, (bit + index) % SHADERBUILD_BITS_) << index;
    for (index = 0; index < count && !axes->failed; index++) {
        const char *first = shaderbuild_take_string_(axes), *second = shaderbuild_take_string_(axes);
        if (index != position) continue;
        *word = first;
        *exact = second;
    }
}

static inline shaderbuild_status shaderbuild_make_name_(const shaderbuild_variant *variant, shaderbuild_cursor_ axes,
                                                        shaderbuild_output_ *out) {
    shaderbuild_hash_ hash = {
        {0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19}, {0}, 0};
    char name[SHADERBUILD_READABLE_ + 17] = "base";
    uint32_t length = 0, digits, index;
    while (shaderbuild_has_more_(&axes)) {
        const char *word, *exact;
        shaderbuild_take_spelling_(variant, &axes, &word, &exact);
        if (*word && length && length <= SHADERBUILD_READABLE_) name[length++] = '-';
        while (*word && length <= SHADERBUILD_READABLE_) name[length++] = *word++;
        while (*exact) shaderbuild_hash_byte_(&hash, (unsigned char)*exact++);
    }
    if (axes.failed) return SHADERBUILD_DAMAGED;
    shaderbuild_finish_hash_(&hash);
    digits = length > SHADERBUILD_READABLE_ ? 16u : 8u;
    length = !length ? 4u : length > SHADERBUILD_READABLE_ ? SHADERBUILD_READABLE_ : length;
    while (length && (name[length - 1] == '-' || name[length - 1] == '_')) length--;
    name[length++] = '-';
    for (index = 0; index < digits; index++)
        name[length++] = "0123456789abcdef"[hash.state[index / 8] >> (28 - index % 8 * 4) & 15u];
    out->size = length;
    if (length > out->capacity) return SHADERBUILD_BUFFER_TOO_SMALL;
    memcpy(out->bytes, name, length);
    return SHADERBUILD_OK;
}

static inline const char *shaderbuild_part_name_(size_t part) {
    static const char *const names[4] = {"name", "wgsl", "spirv", "reflection"};
    return part < 4 ? names[part] : NULL;
}

/* Whether a part is called `target`, or `target:entry`. */
static inline int shaderbuild_is_part_(const char *part, const char *target, const char *entry) {
    size_t length = strlen(target);
    if (strncmp(part, target, length)) return 0;
    return entry ? part[length] == ':' && !strcmp(part + length + 1, entry) : !part[length];
}

static inline shaderbuild_status shaderbuild_make_(const shaderbuild_variant *variant, const char *target,
                                                   const char *entry, shaderbuild_output_ *out) {
    shaderbuild_cursor_ parts, plan;
    uint32_t reference = 0, kind;
    size_t part;
    if (!variant->record_ || !target) return SHADERBUILD_NO_SUCH_PART;
    if (variant->pack_->version_ == 1) {
        for (part = 0; part < 4; part++) {
            if (shaderbuild_is_part_(shaderbuild_part_name_(part), target, entry))
                return shaderbuild_make_entry_(variant->pack_, variant->record_ + 4 + 16 * part, out);
        }
        return SHADERBUILD_NO_SUCH_PART;
    }
    parts = shaderbuild_span_(variant->record_, variant->record_ + variant->record_size_);
    while (!reference && shaderbuild_has_more_(&parts)) {
        const char *name = shaderbuild_take_string_(&parts);
        uint32_t diagram = shaderbuild_take_u32_(&parts);
        if (shaderbuild_is_part_(name, target, entry)) reference = shaderbuild_decide_(variant, diagram, &parts.failed);
    }
    if (parts.failed) return SHADERBUILD_DAMAGED;
    if (!reference) return SHADERBUILD_NO_SUCH_PART;
    plan = shaderbuild_block_(variant->pack_, reference, 0);
    kind = shaderbuild_take_u32_(&plan);
    if (plan.failed || kind > 2) return SHADERBUILD_DAMAGED;
    if (kind == 0) return shaderbuild_make_text_(variant, plan, out);
    return kind == 1 ? shaderbuild_make_spirv_(variant, plan, out) : shaderbuild_make_name_(variant, plan, out);
}

static inline size_t shaderbuild_variant_code_size(const shaderbuild_variant *variant, const char *target,
                                                   const char *entry) {
    shaderbuild_output_ out = {NULL, 0, 0};
    return shaderbuild_make_(variant, target, entry, &out) == SHADERBUILD_BUFFER_TOO_SMALL ? (size_t)out.size : 0;
}

static inline shaderbuild_status shaderbuild_variant_read_code(const shaderbuild_variant *variant, const char *target,
                                                               const char *entry, void *buffer, size_t capacity) {
    shaderbuild_output_ out;
    out.bytes = (unsigned char *)buffer;
    out.capacity = buffer ? capacity : 0;
    out.size = 0;
    return shaderbuild_make_(variant, target, entry, &out);
}

static inline size_t shaderbuild_variant_size(const shaderbuild_variant *variant, shaderbuild_part part) {
    return shaderbuild_variant_code_size(variant, shaderbuild_part_name_((size_t)part), NULL);
}

static inline shaderbuild_status shaderbuild_variant_read(const shaderbuild_variant *variant, shaderbuild_part part,
                                                          void *buffer, size_t capacity) {
    return shaderbuild_variant_read_code(variant, shaderbuild_part_name_((size_t)part), NULL, buffer, capacity);
}

/* ---- Listings. ---- */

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
