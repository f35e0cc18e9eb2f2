// A stand-in for window.cadesplugin: as much of the asynchronous interface as signing needs. The test gives
// standInThumbprints(location) and standInSign(thumbprint, base64), behind which OpenSSL signs.
"use strict";
{
  const later = (value) => new Promise((resolve) => setTimeout(resolve, 0, value));
  const demand = (holds, message) => {
    if (!holds) throw { message };
  };
  const withSetters = (object, names, changed = () => {}) => {
    for (const name of names) {
      object[`propset_${name}`] = async (value) => {
        object[name] = await later(value);
        changed(name);
      };
    }
    return object;
  };
  const certificates = (thumbprints) => ({
    Count: later(thumbprints.length),
    Item: (number) => later({ thumbprint: thumbprints[number - 1] }),
    Find: (type, wanted) => later(certificates(thumbprints.filter((each) => type === 0 && each === wanted))),
  });
  const makers = {
    "CAdESCOM.Store": () => ({
      async Open(location) {
        this.Certificates = later(certificates(await standInThumbprints(location)));
      },
      Close: later,
    }),
    "CAdESCOM.CPAttribute": () => withSetters({}, ["Name", "Value"]),
    "CAdESCOM.CPSigner": () => {
      const attributes = [];
      const AuthenticatedAttributes2 = later({ Add: (each) => later(attributes.push(each)) });
      return withSetters({ attributes, AuthenticatedAttributes2 }, ["Certificate", "Options"]);
    },
    "CAdESCOM.CadesSignedData": () => {
      const data = {
        async SignCades(signer, type, detached) {
          demand(type === 1 && detached === true, "a detached CAdES-BES was expected");
          demand(signer.attributes.some((each) => each.Name === 0 && each.Value instanceof Date), "no time");
          const cms = await standInSign(signer.Certificate.thumbprint, data.octets);
          demand(cms, "The action was cancelled by the user. (0x8010006E)");
          return cms;
        },
      };
      // Content is decoded as it is set, by the encoding of that moment.
      return withSetters(data, ["ContentEncoding", "Content"], (name) => {
        if (name === "Content") data.octets = data.ContentEncoding === 1 ? data.Content : btoa(data.Content);
      });
    },
  };
  window.cadesplugin = Object.assign(later(), {
    CreateObjectAsync: (name) => later(makers[name]()),
    getLastError: (error) => error.message,
  });
}
