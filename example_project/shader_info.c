/* Gets shaders as a shipped game does, with no compiler: one variant from a pack, and one from a generated header.
 * Usage: shader_info [PACK] */
#include <stdio.h>
#include <stdlib.h>

#include <shaderbuild_pack.h>

#include "blur.h"

/* A game would map the file, or embed it. */
static void *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    if (!file) return NULL;
    long length = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    void *bytes = length < 0 ? NULL : malloc((size_t)length + 1);
    rewind(file);
    if (bytes) *size = fread(bytes, 1, (size_t)length, file);
    fclose(file);
    return bytes;
}

static int succeeded(shaderbuild_status status) {
    if (status != SHADERBUILD_OK) fprintf(stderr, "error: %s\n", shaderbuild_status_text(status));
    return status == SHADERBUILD_OK;
}

static int show_packed_variant(const void *bytes, size_t size) {
    /* An axis that is left out takes its first value. */
    const shaderbuild_choice select[] = {{"FOG", "false"}, {"M", "package::materials::Pearl"}};
    shaderbuild_pack pack;
    shaderbuild_variant variant;
    if (!succeeded(shaderbuild_pack_open(&pack, bytes, size))) return 0;
    if (!succeeded(shaderbuild_pack_find(&pack, "forward", select, 2, &variant))) return 0;

    /* `code` and `code_size` are what vkCreateShaderModule takes. */
    size_t code_size = shaderbuild_variant_size(&variant, SHADERBUILD_SPIRV);
    uint32_t *code = malloc(code_size);
    int ok = code && succeeded(shaderbuild_variant_read(&variant, SHADERBUILD_SPIRV, code, code_size));
    if (ok) printf("forward: %zu bytes of SPIR-V, magic %08lx\n", code_size, (unsigned long)code[0]);
    free(code);
    return ok;
}

static void show_embedded_shader(void) {
    /* It has the shader's layout, and can be copied into a uniform buffer as it is. */
    const blur_Blur settings = {.tint = {1.0f, 0.9f, 0.8f}, .radius = 1.5f};
    printf("blur: %zu bytes of SPIR-V, magic %08lx\n", sizeof blur_spirv, (unsigned long)blur_spirv[0]);
    printf("blur: workgroups of %d x %d, %zu bytes of settings at binding %d\n", BLUR_MAIN_WORKGROUP_SIZE_X,
           BLUR_MAIN_WORKGROUP_SIZE_Y, sizeof settings, BLUR_BLUR_BINDING);
}

int main(int argc, char **argv) {
    const char *path = argc > 1 ? argv[1] : PACK_PATH;
    size_t size = 0;
    void *bytes = read_file(path, &size);
    if (!bytes) {
        perror(path);
        return EXIT_FAILURE;
    }
    int ok = show_packed_variant(bytes, size);
    free(bytes);
    show_embedded_shader();
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
