/* Compiles HLSL with Microsoft's compilers: DXC, or FXC for shader model 5.1. It runs on Windows or under Wine.
 *
 * Put dxcompiler.dll and d3dcompiler_47.dll beside it. Each line of input is a profile and a file, and each line of
 * output is "ok", or what the compiler said. */
#define COBJMACROS
#include <windows.h>

#include <d3dcompiler.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* MinGW has no dxcapi.h for C, so methods are called by their place in the table. */
#define CALL(object, place, ...) ((HRESULT(WINAPI *)())(*(void ***)(object))[place])(object, __VA_ARGS__)

static const GUID COMPILER = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID COMPILER3 = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID RESULT = {0xcedb484a, 0xd4e9, 0x445a, {0xb9, 0x91, 0xca, 0x21, 0xca, 0x15, 0x7d, 0xc2}};

static HRESULT dxc(const char *text, size_t size, const char *profile, ID3DBlob **said) {
    static IUnknown *compiler;
    struct { const void *text; size_t size; UINT encoding; } source = {text, size, CP_UTF8};
    WCHAR wide[16];
    const WCHAR *arguments[] = {L"-E", L"main", L"-T", wide};
    IUnknown *result;
    HRESULT status;
    if (!compiler) GetProcAddress(LoadLibraryA("dxcompiler.dll"), "DxcCreateInstance")(&COMPILER, &COMPILER3, &compiler);
    mbstowcs(wide, profile, 16);
    if (FAILED(status = CALL(compiler, 3, &source, arguments, 4, NULL, &RESULT, &result))) return status;
    CALL(result, 3, &status);
    CALL(result, 5, said);
    IUnknown_Release(result);
    return status;
}

static HRESULT fxc(const char *text, size_t size, const char *profile, ID3DBlob **said) {
    pD3DCompile compile = (pD3DCompile)GetProcAddress(LoadLibraryA("d3dcompiler_47.dll"), "D3DCompile");
    ID3DBlob *code;
    return compile(text, size, "input", NULL, NULL, "main", profile, D3DCOMPILE_ENABLE_UNBOUNDED_DESCRIPTOR_TABLES, 0,
                   &code, said);
}

int main(void) {
    static char text[1 << 24];
    char profile[16], path[1024];
    while (scanf("%15s %1023s", profile, path) == 2) {
        FILE *file = fopen(path, "rb");
        ID3DBlob *said = NULL;
        size_t size = fread(text, 1, sizeof text, file);
        fclose(file);
        if (SUCCEEDED((strstr(profile, "5_1") ? fxc : dxc)(text, size, profile, &said))) {
            puts("ok");
            continue;
        }
        for (size_t at = 0; said && at < ID3D10Blob_GetBufferSize(said); at++) {
            char each = ((char *)ID3D10Blob_GetBufferPointer(said))[at];
            putchar(each < ' ' ? ' ' : each);
        }
        puts("refused");
    }
    return 0;
}
