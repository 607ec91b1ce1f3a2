/* Compiles the HLSL on the standard input with FXC or DXC, with the options that wgpu gives them.
   Prints the CPU seconds that it took, and then any complaint. .ci/directx runs this under Wine. */
#define COBJMACROS
#include <windows.h>
#include <d3dcompiler.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* MinGW has no header for DXC, so these are the leading methods of the two interfaces that are needed. */
typedef struct { const void *text; SIZE_T size; UINT encoding; } Source;
typedef struct Outcome {
    struct {
        void *inherited[3];
        HRESULT (*status)(struct Outcome *, HRESULT *);
        void *code;
        HRESULT (*errors)(struct Outcome *, ID3DBlob **);
    } *methods;
} Outcome;
typedef struct Compiler {
    struct {
        void *inherited[3];
        HRESULT (*compile)(struct Compiler *, const Source *, LPCWSTR *, UINT32, void *, REFIID, Outcome **);
    } *methods;
} Compiler;
static const GUID DXC = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID COMPILER = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID OUTCOME = {0xcedb484a, 0xd4e9, 0x445a, {0xb9, 0x91, 0xca, 0x21, 0xca, 0x15, 0x7d, 0xc2}};

static double began, patience;

static double cpu_seconds(void) {
    ULONGLONG unused, kernel, user;
    GetProcessTimes(GetCurrentProcess(), (FILETIME *)&unused, (FILETIME *)&unused, (FILETIME *)&kernel,
                    (FILETIME *)&user);
    return (kernel + user) / 1e7 - began;
}

/* FXC can take many minutes over a kernel that does not suit it. */
static DWORD WINAPI give_up_in_time(void *unused) {
    while (cpu_seconds() < patience) Sleep(200);
    printf("%.2f stopped unfinished\n", cpu_seconds());
    fflush(stdout);
    return TerminateProcess(GetCurrentProcess(), 1);
}

static void *function(const char *library, const char *name) {
    void *found = GetProcAddress(LoadLibraryA(library), name);
    if (!found) {
        fprintf(stderr, "cannot load %s from %s\n", name, library);
        exit(2);
    }
    began = cpu_seconds();
    CreateThread(NULL, 0, give_up_in_time, NULL, 0, NULL);
    return found;
}

static HRESULT fxc(Source source, ID3DBlob **errors) {
    pD3DCompile compile = function("d3dcompiler_47.dll", "D3DCompile");
    ID3DBlob *code;
    return compile(source.text, source.size, "kernel", NULL, NULL, "main", "cs_5_1", D3DCOMPILE_ENABLE_STRICTNESS, 0,
                   &code, errors);
}

static HRESULT dxc(Source source, ID3DBlob **errors) {
    HRESULT (*create)(REFCLSID, REFIID, Compiler **) = function("dxcompiler.dll", "DxcCreateInstance");
    LPCWSTR options[] = {L"-E", L"main", L"-T", L"cs_6_0", L"-HV", L"2018", L"-no-warnings", L"-Ges"};
    Compiler *compiler;
    Outcome *outcome;
    HRESULT status = create(&DXC, &COMPILER, &compiler);
    if (FAILED(status)) return status;
    status = compiler->methods->compile(compiler, &source, options, ARRAYSIZE(options), NULL, &OUTCOME, &outcome);
    if (FAILED(status)) return status;
    outcome->methods->errors(outcome, errors);
    outcome->methods->status(outcome, &status);
    return status;
}

int main(int count, char **arguments) {
    static char text[1 << 26];
    if (count != 3) return fputs("usage: compile fxc|dxc SECONDS < KERNEL.hlsl\n", stderr), 2;
    patience = atof(arguments[2]);
    Source source = {text, fread(text, 1, sizeof text, stdin), CP_UTF8};
    ID3DBlob *errors = NULL;
    HRESULT status = (strcmp(arguments[1], "fxc") ? dxc : fxc)(source, &errors);
    printf("%.2f %s\n", cpu_seconds(), FAILED(status) ? "refused" : "compiled");
    if (FAILED(status) && errors)
        fwrite(ID3D10Blob_GetBufferPointer(errors), 1, ID3D10Blob_GetBufferSize(errors), stdout);
    return FAILED(status);
}
