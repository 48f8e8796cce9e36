/* fuzz_pack PACK SEED ROUNDS
 * Build it with -fsanitize=address,undefined. It checks that every truncation and every changed byte is noticed, and
 * then reads random mutations, most with their checksums repaired so that they reach the code behind the checks.
 * With clang -DLIBFUZZER -fsanitize=fuzzer,address,undefined, coverage guides the mutations instead. */
#include <shaderbuild_pack.h>

#include <stdio.h>
#include <stdlib.h>

#define LARGEST_PART (1u << 20)
#define STATUSES 11

static uint64_t state;
static unsigned long seen[STATUSES];
static shaderbuild_pack sound;
static size_t blocks[1 << 16], block_count; /* Where the sound pack has them. */

static uint32_t below(size_t limit) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((state >> 32) % limit);
}

static void put_u32(unsigned char *at, uint32_t value) {
    int byte;
    for (byte = 0; byte < 4; byte++) at[byte] = (unsigned char)(value >> 8 * byte & 255u);
}

/* Counts a status, and tells whether it says that the pack is bad. */
static int is_fault(shaderbuild_status status) {
    if (!*shaderbuild_status_text(status)) abort();
    seen[status]++;
    return status >= SHADERBUILD_NOT_A_PACK && status <= SHADERBUILD_TOO_NEW;
}

static int read_parts(const shaderbuild_variant *variant) {
    int part, faults = 0;
    for (part = 0; part < 4; part++) {
        size_t size = shaderbuild_variant_size(variant, (shaderbuild_part)part);
        size_t capacity = size < LARGEST_PART ? size : LARGEST_PART;
        void *buffer = malloc(capacity);
        faults += is_fault(shaderbuild_variant_read(variant, (shaderbuild_part)part, buffer, capacity));
        free(buffer);
    }
    return faults;
}

/* Reads every combination of values on the axes from `depth` on. */
static int read_variants(const shaderbuild_pack *pack, const char *pipeline, shaderbuild_choice *choices,
                         size_t depth) {
    const char *axis = depth < 4 ? shaderbuild_pack_axis_name(pack, pipeline, depth) : NULL;
    shaderbuild_variant variant;
    size_t index;
    int faults = 0;
    if (!axis) {
        faults = is_fault(shaderbuild_pack_find(pack, pipeline, choices, depth, &variant));
        return faults + read_parts(&variant);
    }
    choices[depth].axis = axis;
    choices[depth].value = "0x1.8p1"; /* Has every value of the axis read as a number. */
    is_fault(shaderbuild_pack_find(pack, pipeline, choices, depth + 1, &variant));
    for (index = 0; index < 4 && (choices[depth].value = shaderbuild_pack_axis_value(pack, pipeline, axis, index));
         index++)
        faults += read_variants(pack, pipeline, choices, depth + 1);
    return faults;
}

/* Works on a copy of exactly this size, so that the sanitizer sees a read past either end. */
static int read_all(const unsigned char *bytes, size_t size) {
    unsigned char *copy = (unsigned char *)malloc(size);
    shaderbuild_choice choices[4];
    shaderbuild_pack pack;
    size_t index;
    int faults;
    if (size) memcpy(copy, bytes, size);
    faults = is_fault(shaderbuild_pack_open(&pack, copy, size));
    for (index = 0; index < shaderbuild_pack_pipeline_count(&pack); index++)
        faults += read_variants(&pack, shaderbuild_pack_pipeline_name(&pack, index), choices, 0);
    faults += read_variants(&pack, "absent", choices, 0);
    free(copy);
    return faults;
}

static size_t record_size(const unsigned char *bytes) { return shaderbuild_u32_(bytes + 8) == 1 ? 72 : 16; }

/* The checksum that a block at this place should have, if its size fits. */
static int block_checksum(const unsigned char *bytes, size_t size, size_t at, uint32_t *checksum) {
    if (at + 8 > size || shaderbuild_u32_(bytes + at + 4) > size - at - 8) return 0;
    *checksum = shaderbuild_crc_(&sound, 0, bytes + at + 4, 4 + (size_t)shaderbuild_u32_(bytes + at + 4));
    return 1;
}

static void find_blocks(const unsigned char *bytes, size_t size) {
    uint32_t checksum;
    size_t at;
    for (at = block_count = 0; at < size && block_count < sizeof blocks / sizeof *blocks; at++) {
        if (block_checksum(bytes, size, at, &checksum) && checksum == shaderbuild_u32_(bytes + at))
            blocks[block_count++] = at;
    }
}

/* The checksum of copied bytes is checked last, so there is nothing behind it to reach. */
static void repair_checksums(unsigned char *bytes, size_t size) {
    size_t at, directory_size, step;
    uint32_t records, checksum;
    if (size < 32) return;
    for (at = block_count; at--;) {
        if (block_checksum(bytes, size, blocks[at], &checksum)) put_u32(bytes + blocks[at], checksum);
    }
    if (below(4)) put_u32(bytes + 12, (uint32_t)size);
    directory_size = shaderbuild_u32_(bytes + 16);
    if (directory_size <= size - 32) {
        put_u32(bytes + 24, shaderbuild_crc_(&sound, 0, bytes + 32, directory_size));
        records = shaderbuild_u32_(bytes + 20);
        step = record_size(bytes);
        for (at = 32 + directory_size; records && size - at >= step; records--, at += step)
            put_u32(bytes + at + step - 4, shaderbuild_crc_(&sound, 0, bytes + at, step - 4));
    }
    put_u32(bytes + 28, shaderbuild_crc_(&sound, 0, bytes, 28));
}

#ifdef LIBFUZZER

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    unsigned char *bytes = (unsigned char *)malloc(size + 1);
    memcpy(bytes, input, size);
    shaderbuild_fill_crc_(&sound);
    if (!block_count) find_blocks(input, size);
    state = size ? input[size - 1] : 0;
    if (below(8)) repair_checksums(bytes, size);
    read_all(bytes, size);
    free(bytes);
    return 0;
}

#else

/* Aims at the header, the directory, a record or test, a recipe or block, or anywhere, with equal chances. */
static size_t pick_place(const unsigned char *original, size_t size) {
    size_t records = (size_t)(sound.records_ - original), data = (size_t)(sound.data_ - original);
    size_t block = block_count ? blocks[below(block_count)] : 0;
    const unsigned char *entry = sound.records_ + 72 * below((data - records) / 72 + !!block) + 4 + 16 * below(4);
    uint32_t aim = below(5);
    if (block && aim == 2) return records + below(data - records);
    if (block && aim == 3) return block + 4 + below(below(2) ? 24 : shaderbuild_u32_(original + block + 4) + 4);
    switch (aim) {
    case 0: return below(32);
    case 1: return 32 + below(records - 32);
    case 2: return (size_t)(entry - original) + 4 * below(4);
    case 3: return data + shaderbuild_u32_(entry) + below(shaderbuild_u32_(entry + 4) + 1);
    default: return below(size);
    }
}

static void mutate(unsigned char *bytes, const unsigned char *original, size_t size) {
    static const uint32_t edges[] = {0, 1, 3, 127, 128, 0xFFFF, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF};
    size_t at = pick_place(original, size);
    if (at + 4 > size) at = size - 4;
    switch (below(8)) {
    case 0: bytes[at] ^= (unsigned char)(1u << below(8)); break;
    case 1: bytes[at] = (unsigned char)below(256); break;
    case 2: put_u32(bytes + at, edges[below(sizeof edges / sizeof *edges)]); break;
    case 3: put_u32(bytes + at, shaderbuild_u32_(bytes + at) + below(17) - 8); break;
    case 4: put_u32(bytes + at, sound.data_size_ - below(16)); break;
    case 5: put_u32(bytes + at, ~below(sound.record_count_ + 1)); break;
    case 6: put_u32(bytes + at, (uint32_t)(blocks[below(block_count + 1)] - size) + sound.data_size_ + 1); break;
    default: memmove(bytes + at, bytes + below(size - 4), 4);
    }
}

int main(int count, char **words) {
    static unsigned char original[1 << 20], bytes[1 << 20];
    unsigned long rounds;
    size_t size, at;
    FILE *file = count == 4 ? fopen(words[1], "rb") : NULL;
    if (!file) return 2;
    size = fread(original, 1, sizeof original, file);
    fclose(file);
    state = strtoul(words[2], NULL, 10);
    if (shaderbuild_pack_open(&sound, original, size) || read_all(original, size)) return 3;
    if (sound.version_ > 1) find_blocks(original, size);

    memcpy(bytes, original, size);
    for (at = 0; at < size; at++) {
        bytes[at] ^= (unsigned char)(1 + below(255));
        if (!read_all(bytes, size) || !read_all(original, at)) {
            fprintf(stderr, "a change or a cut at byte %lu went unnoticed\n", (unsigned long)at);
            return 1;
        }
        bytes[at] = original[at];
    }
    for (rounds = strtoul(words[3], NULL, 10); rounds; rounds--) {
        size_t kept = below(8) ? size : below(size);
        uint32_t changes;
        memcpy(bytes, original, size);
        for (changes = 1 + below(4); changes; changes--) mutate(bytes, original, size);
        if (below(8)) repair_checksums(bytes, kept);
        read_all(bytes, kept);
    }
    for (at = 0; at < STATUSES; at++) printf("%lu %s\n", seen[at], shaderbuild_status_text((shaderbuild_status)at));
    return 0;
}

#endif
