//! Compiles the proto with protox, so that nobody needs protoc.

#[cfg(not(feature = "client"))]
fn main() {}

#[cfg(feature = "client")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use std::{env, fs, path::PathBuf};

    println!("cargo::rerun-if-changed=proto");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let stubs_in = |folder: &str| {
        fs::create_dir_all(out.join(folder))?;
        let builder = tonic_prost_build::configure().out_dir(out.join(folder)).bytes(".");
        Ok::<_, std::io::Error>(builder.build_transport(false))
    };

    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_source_info(true).open_file("scarecrow/v1/solver.proto")?;
    fs::write(out.join("descriptor.bin"), compiler.encode_file_descriptor_set())?;
    stubs_in("public")?.compile_fds(compiler.file_descriptor_set())?;

    let mut methods = String::new();
    for service in compiler.file_descriptor_set().file.iter().flat_map(|file| &file.service) {
        for method in &service.method {
            let service = service.name();
            let name = method.name();
            methods +=
                &format!("MethodName {{ service: ServiceName::{service}, name: {name:?} }},");
        }
    }
    fs::write(out.join("methods.rs"), format!("[{methods}]"))?;

    // The server's stub passes messages as bytes; `wire` says why.
    let mut raw = stubs_in("raw")?
        .build_client(false)
        .codec_path("crate::server::rpc::stub::RawCodec")
        .extern_path(".scarecrow.v1", "crate::wire::proto");
    for method in ["Solve", "Sweep", "GetLimits", "Shortlist"] {
        for side in ["Request", "Response"] {
            raw = raw.extern_path(format!(".scarecrow.v1.{method}{side}"), "::bytes::Bytes");
        }
    }
    Ok(raw.compile_fds(compiler.file_descriptor_set())?)
}
